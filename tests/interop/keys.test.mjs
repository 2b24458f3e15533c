// Integrity proofs (FEP-8b32) both ways, and a change of keys.

import assert from "node:assert/strict";
import { test } from "node:test";

import { signObject, signRequest, verifyObject } from "@fedify/fedify";
import { Create, Like, PUBLIC_COLLECTION, Update } from "@fedify/vocab";

import { Blog } from "./support/blog.mjs";
import { FedifyServer } from "./support/fedify.mjs";

const PAGE = "/posts/a-short-note/";

async function start(t) {
  const all = await Promise.all([Blog.start(), FedifyServer.start(), FedifyServer.start({ username: "relay" })]);
  t.after(() => Promise.all(all.map((one) => one.stop())));
  await all[1].follow(all[0]);
  return all;
}

/** Publishes a note, and gives its Create as it was sent. */
async function write(blog, server, name, text) {
  const { created } = await blog.publish({ [`content/${name}.md`]: text });
  const { id } = await server.waitFor(Create, (create) => create.objectId.href === created[0].id);
  return server.received.find(({ json }) => json.id === id.href).json;
}

/** Passes on someone else's activity under the forwarder's HTTP signature. Gives the status. */
async function forward(forwarder, inbox, json) {
  const [{ privateKey, keyId }] = await forwarder.context.getActorKeyPairs(forwarder.username);
  const headers = { "content-type": "application/activity+json" };
  const request = new Request(inbox, { method: "POST", headers, body: JSON.stringify(json) });
  return (await fetch(await signRequest(request, privateKey, keyId))).status;
}

test("Fedify verifies our proof, and takes a forwarded post on its strength", async (t) => {
  const [blog, server, relay] = await start(t);
  const reader = await FedifyServer.start({ username: "reader" });
  t.after(() => reader.stop());
  const create = await write(blog, server, "new", 'Thé, 茶 and 🍵 at 0.5 "°"\u2028');
  const forged = { ...create, object: { ...create.object, content: "Forged" } };
  assert.equal((await verifyObject(Create, create, server.loaders)).id.href, create.id);
  assert.equal(await verifyObject(Create, forged, server.loaders), null);

  assert.equal(await forward(relay, `${reader.url}/inbox`, forged), 401);
  assert.equal(await forward(relay, `${reader.url}/inbox`, create), 202);
  assert.deepEqual(reader.received.map(({ json }) => json.object.content), [create.object.content]);
});

test("we verify Fedify's proof, and take a forwarded like on its strength alone", async (t) => {
  const [blog, server, relay] = await start(t);
  const [post, other] = await Promise.all([PAGE, "/posts/ocha/"].map((page) => blog.document(page)));
  const likes = async (liked) => (await blog.document(liked.likes)).totalItems;
  const pass = async (json) => assert.equal(await forward(relay, `${blog.url}/ap/inbox`, json), 202);
  await server.send(relay, Like, { object: new URL(post.id), to: PUBLIC_COLLECTION });
  const [{ json: sent }] = relay.received;
  const likeProvenBy = async (signer) => {
    const [, { privateKey, multikey }] = await signer.context.getActorKeyPairs(signer.username);
    const like = new Like({ id: new URL(`${server.url}/likes/1`), actor: server.actorId, object: new URL(other.id) });
    return (await signObject(like, privateKey, multikey.id, server.loaders)).toJsonLd({ format: "compact", ...server.loaders });
  };
  for (const unproven of [{ ...sent, proof: undefined }, { ...sent, object: other.id }, await likeProvenBy(relay)]) await pass(unproven);
  assert.deepEqual([await likes(post), await likes(other)], [0, 0]);
  for (const proven of [sent, await likeProvenBy(server)]) await pass(proven);
  assert.deepEqual([await likes(post), await likes(other)], [1, 1]);
});

test("Fedify accepts new keys without refusing a single delivery", async (t) => {
  const [blog, server] = await start(t);
  const before = await write(blog, server, "before", "Old keys");
  const old = await blog.document(blog.actorId);
  await blog.run("rotate-keys", "--yes");
  await server.waitFor(Update);
  const [update, now] = [server.received.at(-1).json, await blog.document(blog.actorId)];
  assert.deepEqual([update.object.publicKey, update.object.assertionMethod], [now.publicKey, now.assertionMethod]);
  assert.notEqual(now.publicKey.publicKeyPem, old.publicKey.publicKeyPem);

  // With no proof, only the new RSA key can get this one in.
  assert.equal((await write(blog, server, "private", "---\nvisibility: followers\n---\nHush")).proof, undefined);
  const after = await write(blog, server, "after", "New keys");
  assert.notEqual(await verifyObject(Create, after, server.loaders), null);
  assert.equal(await verifyObject(Create, before, server.loaders), null);
  assert.deepEqual(server.requests.filter(({ method, status }) => method === "POST" && status !== 202), []);
});
