// The author follows someone on Fedify and talks back.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Announce, Create, Delete, Follow, Like, Mention, Note, PUBLIC_COLLECTION, Undo } from "@fedify/vocab";

import { Blog } from "./support/blog.mjs";
import { FedifyServer } from "./support/fedify.mjs";
import { waitFor } from "./support/wait.mjs";

test("we follow Fedify, read its post, and it gets our reply, like and boost, and their ends", async (t) => {
  const [blog, server] = await Promise.all([Blog.start(), FedifyServer.start()]);
  t.after(() => Promise.all([blog.stop(), server.stop()]));

  await blog.run("follow", `@${server.handle}`);
  await waitFor("the Accept", async () => (await blog.json("status")).following === 1);
  const post = server.note({ content: "<p>The ferns are out</p>" });
  await server.send(blog, Create, { object: post, to: PUBLIC_COLLECTION });
  const [{ note }] = await blog.json("inbox", "--timeline");
  assert.equal(note.text, "The ferns are out");
  const number = String(note.number);

  await blog.run("reply", number, "So *green* #spring");
  const reply = await (await server.waitFor(Create)).getObject(server.loaders);
  assert.ok(reply instanceof Note);
  assert.equal(reply.replyTargetId.href, post.id.href);
  assert.match(String(reply.content), /So <em>green<\/em>/);
  assert.equal(String(reply.source.content), "So *green* #spring");
  const tags = await Array.fromAsync(reply.getTags(server.loaders));
  assert.equal(tags.find((tag) => tag instanceof Mention).href.href, server.actorId.href);

  for (const [command, Type] of [["like", Like], ["boost", Announce]]) {
    await blog.run(command, number);
    assert.equal((await server.waitFor(Type)).objectId.href, post.id.href);
  }

  await blog.run("undo", reply.id.href);
  assert.equal((await server.waitFor(Delete)).objectId.href, reply.id.href);
  await blog.run("undo", number);
  await blog.run("undo", `@${server.handle}`);
  for (const Type of [Like, Announce, Follow]) {
    const { id } = await server.waitFor(Type);
    await server.waitFor(Undo, (undo) => undo.objectId.href === id.href);
  }
});
