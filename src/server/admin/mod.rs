//! The admin page. A GET changes nothing; a POST needs the session's cookie and its form token.

mod actions;
mod form;
mod session;
mod views;

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::header::{self, HeaderName};
use hyper::{Method, StatusCode};
use serde_json::{Value, json};

use self::form::Form;
use self::session::Session;
use self::views::View;
use super::current::Current;
use super::refusal::Refusal;
use super::request::{Call, read_body};
use super::response::{Ready, Response, UNSTORED};
use crate::config::Route;

/// The longest reply, with every byte percent-encoded.
const MAX_FORM_BYTES: usize = 400 * 1024;

#[derive(Clone, Copy)]
struct Visit<'a> {
    call: Call<'a>,
    current: &'a Arc<Current>,
}

pub async fn answer(
    call: Call<'_>,
    current: &Arc<Current>,
    rest: &str,
    body: Incoming,
) -> Result<Response, Refusal> {
    let ready = Visit { call, current }.route(rest.trim_matches('/'), body).await?;
    let ready = (ready.cached(UNSTORED))
        .with_static(header::X_FRAME_OPTIONS, "DENY")
        // The login link's secret is in its address.
        .with_static(header::REFERRER_POLICY, "no-referrer")
        .with_static(HeaderName::from_static("cross-origin-opener-policy"), "same-origin")
        .with_static(HeaderName::from_static("x-robots-tag"), "noindex");
    Ok(ready.into())
}

impl Visit<'_> {
    async fn route(self, place: &str, body: Incoming) -> Result<Ready, Refusal> {
        let call = self.call;
        if !call.is_read() && call.parts.method != Method::POST {
            return Err(Refusal::wrong_method("GET, HEAD, POST"));
        } else if !call.is_read()
            && call.header("sec-fetch-site").is_some_and(|site| site != "same-origin")
        {
            return Err(Refusal::new(
                StatusCode::FORBIDDEN,
                "this form was sent from another site",
            ));
        } else if place == "login" {
            return self.log_in(body).await;
        }
        let Some(session) = Session::of(call).await? else {
            return self.locked(json!({})).await;
        };
        let form = match call.is_read() {
            true => Form::parse(call.parts.uri.query().unwrap_or_default().as_bytes()),
            false => Form::parse(&read_body(body, MAX_FORM_BYTES).await?),
        };
        let outcome = match call.is_read() {
            true => self.show(place, &session, form.clone()).await,
            false => self.act(place, &session, form.clone()).await,
        };
        match outcome {
            Err(refusal) if refusal.status() != StatusCode::SERVICE_UNAVAILABLE => {
                // What the owner typed must not be lost with the refusal.
                let variables = json!({"reason": refusal.reason(), "text": form.get("text"), "back": self.way_back(&form, "")});
                self.page(refusal.status(), "refused", variables).await
            }
            outcome => outcome,
        }
    }

    async fn show(self, place: &str, session: &Session, query: Form) -> Result<Ready, Refusal> {
        let view = View::at(place).ok_or_else(Refusal::not_found)?;
        let mut variables = self.call.as_owner(move |owner| view.load(owner, &query)).await?;
        variables["csrf"] = session.form_token().into();
        variables["session"] = session.number.into();
        self.page(StatusCode::OK, view.template(), variables).await
    }

    async fn act(self, action: &str, session: &Session, form: Form) -> Result<Ready, Refusal> {
        if !session.accepts(form.get("csrf")) {
            return Err(Refusal::new(
                StatusCode::FORBIDDEN,
                "this form belongs to another login; load the page again",
            ));
        }
        let perform = actions::named(action).ok_or_else(Refusal::not_found)?;
        let back = self.way_back(&form, action);
        let is_logout = action == "revoke" && form.get("number") == session.number.to_string();
        self.call.as_owner(move |owner| perform(owner, &form)).await?;
        let ready = Ready::redirect(StatusCode::SEE_OTHER, &back);
        Ok(if is_logout {
            ready.with(header::SET_COOKIE, &session::cookie(&self.link(""), None))
        } else {
            ready
        })
    }

    /// The view that a form was on. It is rebuilt from known parts, so it cannot lead off the site.
    fn way_back(self, form: &Form, done: &str) -> String {
        let mut query = form_urlencoded::Serializer::new(String::new());
        let pairs = [("page", form.get("page")), ("post", form.get("post")), ("done", done)];
        let query =
            query.extend_pairs(pairs.iter().filter(|(_, value)| !value.is_empty())).finish();
        let view = View::at(form.get("view")).unwrap_or(View::Inbox);
        let anchor = form.get("note").parse::<u64>().map(|number| format!("#note-{number}"));
        format!("{}?{query}{}", self.link(view.place()), anchor.unwrap_or_default())
    }

    /// From the host's root.
    fn link(self, place: &str) -> String {
        let slash = if place.is_empty() { "" } else { "/" };
        format!(
            "{}{}{slash}{place}",
            self.current.account.url().base_path(),
            Route::Admin { rest: "" }
        )
    }

    /// Opening the link only shows a button, since chat programs fetch each link that they are shown.
    async fn log_in(self, body: Incoming) -> Result<Ready, Refusal> {
        if self.call.is_read() {
            return match self.call.query("key") {
                Some(key) => self.page(StatusCode::OK, "login", json!({"key": key})).await,
                None => self.locked(json!({})).await,
            };
        }
        let form = Form::parse(&read_body(body, session::MAX_LOGIN_FORM_BYTES).await?);
        let Some(secret) = session::open(self.call, form.get("key")).await? else {
            return self.locked(json!({"is_spent": true})).await;
        };
        let home = self.link("");
        Ok(Ready::redirect(StatusCode::SEE_OTHER, &home)
            .with(header::SET_COOKIE, &session::cookie(&home, Some(&secret))))
    }

    async fn locked(self, variables: Value) -> Result<Ready, Refusal> {
        let page = self.page(StatusCode::UNAUTHORIZED, "login", variables).await?;
        Ok(page.with_static(header::WWW_AUTHENTICATE, "Cookie"))
    }

    async fn page(
        self,
        status: StatusCode,
        template: &'static str,
        variables: Value,
    ) -> Result<Ready, Refusal> {
        let current = self.current.clone();
        let page =
            self.call.as_owner(move |_| Ok(current.site.admin_page(template, &variables)?)).await?;
        Ok(Ready::page(status, page))
    }
}
