// Fedify talks back, and the page follows each step.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Announce, Create, Delete, EmojiReact, Like, PUBLIC_COLLECTION, Tombstone, Undo, Update } from "@fedify/vocab";

import { Blog } from "./support/blog.mjs";
import { CAVAGE, FedifyServer, RFC_9421 } from "./support/fedify.mjs";

const PAGE = "/posts/a-short-note/";

for (const scheme of [CAVAGE, RFC_9421]) {
  test(`replies, edits, likes, boosts and their ends, signed with ${scheme}`, async (t) => {
    const [blog, server] = await Promise.all([Blog.start(), FedifyServer.start({ scheme })]);
    t.after(() => Promise.all([blog.stop(), server.stop()]));
    const shows = (text) => blog.waitForPage(PAGE, `${text} to appear`, (html) => html.includes(text));
    const lacks = (text) => blog.waitForPage(PAGE, `${text} to go`, (html) => !html.includes(text));
    await server.follow(blog);
    const post = await server.lookUp(blog.url + PAGE);
    const totals = async () => {
      const fresh = await server.lookUp(post.id);
      const collections = [fresh.getReplies(server.loaders), fresh.getLikes(server.loaders), fresh.getShares(server.loaders)];
      return (await Promise.all(collections)).map((collection) => collection.totalItems);
    };

    const reply = server.note({ replyTarget: post.id, content: "<p>First thought</p>", cc: blog.actorId });
    await server.send(blog, Create, { object: reply, to: PUBLIC_COLLECTION });
    await shows("First thought");
    await shows(`@${server.handle}`);

    await server.send(blog, Update, { object: server.note({ id: reply.id, replyTarget: post.id, content: "<p>Second thought</p>" }) });
    await shows("Second thought");
    await lacks("First thought");

    const like = await server.send(blog, Like, { object: post.id });
    await shows("p-like");
    const boost = await server.send(blog, Announce, { object: post.id, to: PUBLIC_COLLECTION });
    await shows("p-repost");
    assert.deepEqual(await totals(), [1, 1, 1]);
    const reaction = await server.send(blog, EmojiReact, { object: post.id, content: "🍵" });
    await shows("🍵");

    server.profile.name = "Fern Renamed";
    await server.send(blog, Update, { object: await server.person() });
    await shows("Fern Renamed");

    for (const [undone, mark] of [[reaction, "🍵"], [like, "p-like"], [boost, "p-repost"]]) {
      await server.send(blog, Undo, { object: undone });
      await lacks(mark);
    }
    await server.send(blog, Delete, { object: new Tombstone({ id: reply.id }) });
    await lacks("Second thought");
    assert.deepEqual(await totals(), [0, 0, 0]);
    assert.deepEqual(new Set(server.sent.map(({ status }) => status)), new Set([202]));
  });
}
