// Another server's accounts, just real enough to sign what they send to the blog.

import assert from "node:assert/strict";
import { createHash, generateKeyPairSync, sign } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

const AS2 = "application/activity+json";
const PUBLIC = "https://www.w3.org/ns/activitystreams#Public";

export class Neighbour {
  /** The activities that reached any inbox here, in order. */
  received = [];
  /** What a delivery is answered with. */
  inboxStatus = 202;
  #files = new Map();
  #keys = generateKeyPairSync("rsa", { modulusLength: 2048 });
  #count = 0;
  #http = createServer(async (request, response) => {
    if (request.method === "POST") {
      this.received.push(await json(request));
      return response.writeHead(this.inboxStatus).end();
    }
    const file = this.#files.get(decodeURIComponent(request.url));
    response.writeHead(file ? 200 : 404, { "content-type": file?.type ?? "text/plain" }).end(file?.body);
  });

  static async start(blog) {
    const server = Object.assign(new Neighbour(), { blog });
    await once(server.#http.listen(0, "127.0.0.1"), "listening");
    server.host = `127.0.0.1:${server.#http.address().port}`;
    return server;
  }

  /** Serves a file, and gives its URL. */
  serve(path, type, body) {
    this.#files.set(path, { type, body });
    return `http://${this.host}${path}`;
  }

  /** Makes an account, and gives its id. */
  account(username, profile) {
    const id = `http://${this.host}/${username}`;
    const publicKey = { id: `${id}#key`, publicKeyPem: this.#keys.publicKey.export({ type: "spki", format: "pem" }) };
    const descriptor = JSON.stringify({ links: [{ rel: "self", type: AS2, href: id }] });
    this.serve(`/.well-known/webfinger?resource=acct:${username}@${this.host}`, "application/jrd+json", descriptor);
    const actor = { id, type: "Person", preferredUsername: username, inbox: `${id}/inbox`, publicKey, ...profile };
    return this.serve(`/${username}`, AS2, JSON.stringify(actor));
  }

  async send(actor, type, object, properties = {}) {
    const body = JSON.stringify({ id: `${actor}/${++this.#count}`, type, actor, object, ...properties });
    const digest = `SHA-256=${createHash("sha256").update(body).digest("base64")}`;
    const date = new Date().toUTCString();
    const text = `(request-target): post /ap/inbox\nhost: ${this.blog.host}\ndate: ${date}\ndigest: ${digest}`;
    const value = sign("sha256", Buffer.from(text), this.#keys.privateKey).toString("base64");
    const signature = `keyId="${actor}#key",headers="(request-target) host date digest",signature="${value}"`;
    const headers = { "content-type": AS2, date, digest, signature };
    assert.equal((await fetch(`${this.blog.url}/ap/inbox`, { method: "POST", headers, body })).status, 202);
  }

  /** Sends a public reply, and gives its id. */
  async reply(actor, inReplyTo, content, properties = {}) {
    const id = `${actor}/${++this.#count}`;
    await this.send(actor, "Create", { id, type: "Note", attributedTo: actor, to: PUBLIC, inReplyTo, content, ...properties });
    return id;
  }

  async stop() {
    this.#http.close().closeAllConnections();
    await once(this.#http, "close");
  }
}
