// Fedify follows the blog and reads what it publishes.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";

import { Article, Create, Delete, Undo, Update } from "@fedify/vocab";

import { Blog } from "./support/blog.mjs";
import { CAVAGE, FedifyServer, RFC_9421 } from "./support/fedify.mjs";

const post = (body) => ({ "content/tea.md": `---\ntitle: Tea & cake\ntags: [tea]\n---\n${body}\n` });

/** Publishes a post and an edit of it, checks what Fedify reads, and gives the post's id. */
async function writeAndEdit(blog, server) {
  const { id, url } = (await blog.publish(post("Steep it *briefly*."))).created[0];
  const article = await (await server.waitFor(Create)).getObject(server.loaders);
  assert.ok(article instanceof Article);
  assert.deepEqual([article.id.href, article.url.href, String(article.name)], [id, url, "Tea & cake"]);
  assert.equal(article.attributionId.href, blog.actorId.href);
  assert.match(String(article.content), /Steep it <em>briefly<\/em>/);
  const tags = await Array.fromAsync(article.getTags(server.loaders));
  assert.deepEqual(tags.map((tag) => String(tag.name)), ["#tea"]);

  await blog.publish(post("Steep it for long."));
  const edited = await (await server.waitFor(Update)).getObject(server.loaders);
  assert.match(String(edited.content), /for long/);
  assert.ok(edited.published.equals(article.published));
  assert.ok(edited.updated.epochMilliseconds > article.published.epochMilliseconds);
  assert.equal((await server.lookUp(url)).id.href, id, "the page's URL leads to the object");
  return id;
}

for (const scheme of [CAVAGE, RFC_9421]) {
  test(`a server that speaks only ${scheme} follows, and gets a post, its edit and its end`, async (t) => {
    const [blog, server] = await Promise.all([Blog.start(), FedifyServer.start({ scheme, only: scheme })]);
    t.after(() => Promise.all([blog.stop(), server.stop()]));

    const follow = await server.follow(blog);
    const knocks = server.sent.map(({ headers, status }) => [headers.has("signature-input"), status]);
    assert.deepEqual(knocks, [[scheme === RFC_9421, 202]], "the first signature was good enough");
    assert.equal((await blog.json("status")).followers, 1);

    const id = await writeAndEdit(blog, server);
    await blog.publish({ "content/tea.md": null });
    assert.equal((await server.waitFor(Delete)).objectId.href, id);
    assert.deepEqual(server.types, ["Accept", "Create", "Update", "Delete"]);
    const refused = server.requests.filter(({ status }) => status === 401);
    assert.equal(refused.length, scheme === CAVAGE ? 0 : 1, "the scheme that works is remembered");

    await server.send(blog, Undo, { object: follow });
    assert.equal((await blog.json("status")).followers, 0);
  });
}

const corpus = process.env.FEDIPOST_CORPUS;
test("an adopted blog sends a follower its news and none of its archive", { skip: !corpus }, async (t) => {
  const [blog, server] = await Promise.all([Blog.adopt(join(corpus, "rust-blog")), FedifyServer.start()]);
  t.after(() => Promise.all([blog.stop(), server.stop()]));
  assert.equal((await blog.json("status")).posts, 541);

  await server.follow(blog);
  const outbox = await (await server.lookUp(blog.actorId)).getOutbox(server.loaders);
  assert.equal(outbox.totalItems, 541);
  await writeAndEdit(blog, server);

  const again = await blog.publish();
  assert.deepEqual([again.created, again.updated, again.deleted], [[], [], []]);
  // Deliveries keep their order, so anything that the idle publish sent would precede this Delete.
  await blog.publish({ "content/tea.md": null });
  await server.waitFor(Delete);
  assert.deepEqual(server.types, ["Accept", "Create", "Update", "Delete"]);
});
