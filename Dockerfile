# The server alone. A site reaches it with `fedipost --remote URL publish`; see docs/deploy.md.

FROM rust:1.95-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked --bin fedipost

# Root certificates and time zones are compiled in, so nothing needs installing.
FROM debian:bookworm-slim
COPY --from=build /src/target/release/fedipost /usr/local/bin/fedipost
RUN useradd --uid 10001 --user-group --home-dir /data --no-create-home fedipost \
    && install -d -o 10001 -g 10001 -m 0700 /data
# Fly.io and Docker both give a new volume to this user.
USER 10001:10001
ENV FEDIPOST_DATA=/data FEDIPOST_LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["fedipost"]
CMD ["serve"]
