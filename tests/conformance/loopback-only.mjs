// Loaded before the suite, so that a test which needs the internet fails instead of using it.

const unguardedFetch = globalThis.fetch;

globalThis.fetch = async (input, options) => {
  const url = new URL(input.url ?? input);
  if (url.hostname !== "127.0.0.1") throw new Error(`${url} is not on loopback`);
  return unguardedFetch(input, options);
};
