// A small Fedify server with one account. Fedify does all signing, verifying and JSON-LD parsing,
// so whatever reaches `received` has passed the checks of software that we did not write.

import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";

import { MemoryKvStore, createFederation, generateCryptoKeyPair } from "@fedify/fedify";
import { Accept, Activity, Endpoints, Follow, Note, PUBLIC_COLLECTION, Person } from "@fedify/vocab";

import { waitFor } from "./wait.mjs";

export const CAVAGE = "draft-cavage-http-signatures-12";
export const RFC_9421 = "rfc9421";

/** Every POST that this process made: `{ url, headers, status }`. */
const posts = [];

// Fedify ships the JSON-LD contexts in common use. One that it would have to download fails the test.
const unguardedFetch = globalThis.fetch;
globalThis.fetch = async (input, options) => {
  const url = new URL(input.url ?? input);
  if (!/^(127(\.\d+){3}|localhost)$/.test(url.hostname)) throw new Error(`${url} is not on loopback`);
  const response = await unguardedFetch(input, options);
  if (input.method === "POST") posts.push({ url, headers: input.headers, status: response.status });
  return response;
};

export class FedifyServer {
  /** The verified activities, in order: `{ activity, json }`, as Fedify read each and as it was sent. */
  received = [];
  /** Every request that was answered: `{ method, path, headers, status }`. */
  requests = [];
  /** The notes that can be fetched, by id. */
  #notes = new Map();
  #bodies = new Map();
  #count = 0;
  #http = createServer((request, response) => this.#answer(request, response));

  /**
   * @param {object} [options]
   * @param {string} [options.username]
   * @param {string} [options.scheme] the signature scheme that it tries first
   * @param {string} [options.only] the one signature scheme that its inbox accepts
   * @param {object} [options.profile] further properties of its `Person`; may be changed later
   * @param {boolean} [options.acceptsFollows]
   */
  static async start({ username = "fern", scheme = CAVAGE, only, profile = {}, acceptsFollows = true } = {}) {
    const server = Object.assign(new FedifyServer(), { username, only, profile, acceptsFollows });
    await once(server.#http.listen(0, "127.0.0.1"), "listening");
    server.host = `127.0.0.1:${server.#http.address().port}`;
    server.url = `http://${server.host}`;
    server.handle = `${username}@${server.host}`;
    server.keys = await Promise.all(["RSASSA-PKCS1-v1_5", "Ed25519"].map((kind) => generateCryptoKeyPair(kind)));
    server.federation = createFederation({ kv: new MemoryKvStore(), allowPrivateAddress: true, firstKnock: scheme });
    server.#route();
    server.context = server.federation.createContext(new URL(server.url), undefined);
    server.actorId = server.context.getActorUri(username);
    // For `getObject(server.loaders)` and the like. The context's own loader would answer from a cache.
    const documentLoader = await server.context.getDocumentLoader({ identifier: username });
    server.loaders = { documentLoader, contextLoader: server.context.contextLoader };
    return server;
  }

  #route() {
    const isOurs = (identifier) => identifier === this.username;
    this.federation
      .setActorDispatcher("/users/{identifier}", (_, identifier) => (isOurs(identifier) ? this.person() : null))
      .setKeyPairsDispatcher((_, identifier) => (isOurs(identifier) ? this.keys : []));
    this.federation.setObjectDispatcher(Note, "/notes/{number}", (_, { number }) => {
      return this.#notes.get(`${this.url}/notes/${number}`) ?? null;
    });
    this.federation.setInboxListeners("/users/{identifier}/inbox", "/inbox").on(Activity, async (context, activity) => {
      this.received.push({ activity, json: this.#bodies.get(activity.id.href) });
      if (activity instanceof Follow && this.acceptsFollows) {
        await this.send(await activity.getActor(context), Accept, { object: activity });
      }
    });
  }

  async #answer(incoming, outgoing) {
    const { method, headers, url: path } = incoming;
    const body = method === "POST" ? await buffer(incoming) : undefined;
    if (body) {
      const json = JSON.parse(body);
      this.#bodies.set(json.id, json);
    }
    const scheme = headers["signature-input"] ? RFC_9421 : CAVAGE;
    const response =
      body && this.only && scheme !== this.only
        ? new Response("wrong signature scheme", { status: 401 })
        : await this.federation
            .fetch(new Request(this.url + path, { method, headers, body }), { contextData: undefined })
            .catch((error) => new Response(String(error), { status: 500 }));
    this.requests.push({ method, path, headers, status: response.status });
    outgoing.writeHead(response.status, Object.fromEntries(response.headers));
    outgoing.end(Buffer.from(await response.arrayBuffer()));
  }

  async person() {
    const keys = await this.context.getActorKeyPairs(this.username);
    return new Person({
      id: this.actorId,
      preferredUsername: this.username,
      name: `Name of ${this.username}`,
      inbox: this.context.getInboxUri(this.username),
      endpoints: new Endpoints({ sharedInbox: this.context.getInboxUri() }),
      publicKey: keys[0].cryptographicKey,
      assertionMethods: keys.map((key) => key.multikey),
      ...this.profile,
    });
  }

  /** The POSTs that this server made, whatever their answer. */
  get sent() {
    const isOurs = ({ headers }) => `${headers.get("signature")}${headers.get("signature-input")}`.includes(this.url);
    return posts.filter(isOurs);
  }

  /** Fetches an id or a page's URL with a signed GET, and parses it. `null` when that fails. */
  lookUp(place) {
    return this.context.lookupObject(place, this.loaders);
  }

  /** Makes a public note and serves it at its id. Pass an `id` to replace one. */
  note(properties) {
    const id = properties.id ?? new URL(`${this.url}/notes/${++this.#count}`);
    const note = new Note({ attribution: this.actorId, to: PUBLIC_COLLECTION, ...properties, id });
    this.#notes.set(id.href, note);
    return note;
  }

  /** Makes an activity of the class `Type`, delivers it to a blog or an actor, and gives it. */
  async send(receiver, Type, properties) {
    const id = new URL(`${this.url}/activities/${++this.#count}`);
    const activity = new Type({ id, actor: this.actorId, ...properties });
    const actor = receiver.inboxId ? receiver : await this.lookUp(receiver.actorId);
    await this.context.sendActivity({ identifier: this.username }, actor, activity);
    return activity;
  }

  /** Follows a blog, waits for its Accept, and gives the Follow. */
  async follow(blog) {
    const follow = await this.send(blog, Follow, { object: blog.actorId });
    await this.waitFor(Accept, (accept) => accept.objectId.href === follow.id.href);
    return follow;
  }

  /** Waits for a verified activity of the class `Type` that satisfies `holds(activity, json)`. */
  waitFor(Type, holds = () => true) {
    const isMeant = ({ activity, json }) => activity instanceof Type && holds(activity, json);
    return waitFor(`a ${Type.name} at ${this.handle}`, () => this.received.find(isMeant)?.activity);
  }

  /** The types of the verified activities, in order. */
  get types() {
    return this.received.map(({ json }) => json.type);
  }

  async stop() {
    this.#http.close().closeAllConnections();
    await once(this.#http, "close");
  }
}
