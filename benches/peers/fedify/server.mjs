// Fedify in its fastest setup: everything in memory, no queue, and every delivery started at once.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { MemoryKvStore, createFederation } from "@fedify/fedify";
import { Article, Create, Note, PUBLIC_COLLECTION, Person } from "@fedify/vocab";

/** @typedef {{ name: string, html: string, recipients: { id: string, inbox: string }[] }} Order */

const origin = new URL(`http://${process.argv[2]}`);
const modulusLength = Number(process.argv[3]);
const keys = await crypto.subtle.generateKey(
  { name: "RSASSA-PKCS1-v1_5", modulusLength, publicExponent: new Uint8Array([1, 0, 1]), hash: "SHA-256" },
  true,
  ["sign", "verify"],
);
/** @type {Map<string, string>} */
const replies = new Map();

const federation = createFederation({
  kv: new MemoryKvStore(),
  allowPrivateAddress: true,
  firstKnock: "draft-cavage-http-signatures-12",
});

federation
  .setActorDispatcher("/users/{identifier}", (context, identifier) => {
    return new Person({ id: context.getActorUri(identifier), inbox: context.getInboxUri(identifier) });
  })
  .setKeyPairsDispatcher(() => [keys]);

federation.setInboxListeners("/users/{identifier}/inbox", "/ap/inbox").on(Create, async (_, create) => {
  const note = await create.getObject();
  if (note instanceof Note && note.id) {
    replies.set(note.id.href, String(note.content));
  }
});

/**
 * @param {Order} order
 * @returns {Promise<void>}
 */
async function send({ name, html, recipients }) {
  const context = federation.createContext(origin, undefined);
  const actor = context.getActorUri("me");
  const id = new URL(`/posts/${name}`, origin);
  const object = new Article({ id, attribution: actor, to: PUBLIC_COLLECTION, name, content: html });
  const create = new Create({ id: new URL("#create", id), actor, to: PUBLIC_COLLECTION, object });
  const inboxes = recipients.map(({ id, inbox }) => ({ id: new URL(id), inboxId: new URL(inbox) }));
  await context.sendActivity({ identifier: "me" }, inboxes, create);
}

/**
 * @param {import("node:http").IncomingMessage} incoming
 * @returns {Promise<Response>}
 */
async function answer(incoming) {
  const body = await buffer(incoming);
  if (incoming.url === "/send") {
    await send(JSON.parse(body.toString()));
    return new Response();
  } else if (incoming.url === "/replies") {
    return Response.json(replies.size);
  }
  const request = new Request(new URL(incoming.url ?? "/", origin), {
    method: incoming.method,
    headers: /** @type {Record<string, string>} */ (incoming.headers),
    body: incoming.method === "POST" ? body : undefined,
  });
  return federation.fetch(request, { contextData: undefined });
}

createServer(async (incoming, outgoing) => {
  const response = await answer(incoming);
  outgoing.writeHead(response.status, Object.fromEntries(response.headers));
  outgoing.end(await response.text());
}).listen(Number(origin.port), origin.hostname);
