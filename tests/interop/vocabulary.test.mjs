// Every kind of document that the blog sends or serves, as a JSON-LD processor and Fedify read it.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";

import { signRequest } from "@fedify/fedify";
import * as vocab from "@fedify/vocab";

import { FedifyServer } from "./support/fedify.mjs";
import { undefinedTerms } from "./support/linked-data.mjs";
import { converse, startBlog, takePart, windDown, writePosts } from "./support/showcase.mjs";

const PUBLIC = vocab.PUBLIC_COLLECTION.href;

let blog, server, ids, stamps;
/** What the blog served to a follower, by address. */
const served = new Map();

/** Fetches each document that the served and the delivered ones lead to. */
async function crawl() {
  const [{ privateKey, keyId }] = await server.context.getActorKeyPairs(server.username);
  const addresses = (json) => JSON.stringify(json).match(new RegExp(`${blog.url}/ap/[^"#\\\\]+`, "g")) ?? [];
  const waiting = new Set([`${blog.url}/ap/followers-sync`, ...addresses(server.received.map(({ json }) => json))]);
  for (const url of waiting) {
    const request = new Request(url, { headers: { accept: "application/activity+json" } });
    const response = await fetch(await signRequest(request, privateKey, keyId));
    if (response.headers.get("content-type") !== "application/activity+json") continue;
    served.set(url, await response.json());
    addresses(served.get(url)).forEach((address) => waiting.add(address));
  }
}

before(async () => {
  server = await FedifyServer.start();
  blog = await startBlog(server);
  ids = await writePosts(blog, server);
  stamps = await converse(blog, server, ids);
  await takePart(blog, server, ids);
  await windDown(blog, server);
  await crawl();
});
after(() => Promise.all([blog?.stop(), server?.stop()]));

const read = (url) => vocab.Object.fromJsonLd(served.get(String(url)), server.loaders);
const hrefs = (urls) => urls.map((url) => url.href);
const all = async (items, Type) => (await Array.fromAsync(items)).filter((item) => item.constructor === Type);
const created = async (id) => (await server.waitFor(vocab.Create, (create) => create.objectId.href === id)).getObject(server.loaders);

test("the check finds a term or a type that is not defined", async () => {
  const note = { "@context": "https://www.w3.org/ns/activitystreams", id: "https://a.example/1", type: "Note" };
  assert.deepEqual(await undefinedTerms({ ...note, sensitive: true, tag: [{ type: "Emoji" }] }), ["sensitive", "Emoji"]);
});

test("every document uses only terms that its context defines, and Fedify knows its type", async () => {
  const documents = [...server.received.map(({ json }) => json), ...served.values()];
  for (const document of documents) {
    assert.deepEqual(await undefinedTerms(document), [], document.id);
    const object = await vocab.Object.fromJsonLd(document, server.loaders);
    assert.deepEqual([object.constructor.name, object.id.href], [document.type, document.id]);
  }
  const activities = "Accept Add Announce Create Delete Flag Follow Like Move QuoteRequest Reject Remove Undo Update";
  assert.deepEqual(new Set(server.types), new Set(activities.split(" ")));
  const objects = "Article Note OrderedCollection OrderedCollectionPage Person Question QuoteAuthorization Tombstone";
  const types = new Set(documents.map(({ type }) => type));
  assert.deepEqual(objects.split(" ").filter((type) => !types.has(type)), []);
  assert.deepEqual(server.requests.filter(({ method, status }) => method === "POST" && status !== 202), []);
});

test("the actor", async () => {
  const actor = await read(blog.actorId);
  assert.deepEqual([actor.preferredUsername, actor.name, actor.summary.trim()], ["tea", "Tea :leaf:", "<p>About <em>tea</em></p>"]);
  assert.deepEqual([actor.discoverable, actor.indexable, actor.manuallyApprovesFollowers], [true, true, false]);
  assert.deepEqual(hrefs([actor.aliasId, actor.successorId]), hrefs([server.actorId, server.actorId]));
  assert.equal(actor.endpoints.sharedInbox.href, `${blog.url}/ap/shared-inbox`);
  for (const image of [await actor.getIcon(), await actor.getImage()]) assert.equal(image.mediaType, "image/png");
  const [field] = await all(actor.getAttachments(), vocab.PropertyValue);
  assert.deepEqual([field.name, field.value.includes('rel="me')], ["Code", true]);
  assert.equal((await all(actor.getTags(), vocab.Emoji))[0].name, ":leaf:");
  const [rsa, ed25519] = [await actor.getPublicKey(server.loaders), await actor.getAssertionMethod(server.loaders)];
  assert.deepEqual([rsa.publicKey.algorithm.name, ed25519.publicKey.algorithm.name], ["RSASSA-PKCS1-v1_5", "Ed25519"]);
  assert.deepEqual(hrefs([rsa.ownerId, ed25519.controllerId]), hrefs([actor.id, actor.id]));
  assert.ok(hrefs((await read(actor.featuredId)).itemIds).includes(ids.article));
  assert.equal((await all((await read(actor.featuredTagsId)).getItems(), vocab.Hashtag))[0].name, "#tea");
  const followers = await read(actor.followersId);
  assert.deepEqual([followers.totalItems, (await read(followers.firstId)).itemIds], [1, [server.actorId]]);
});

test("an article", async () => {
  const article = await created(ids.article);
  assert.deepEqual([article.constructor, article.name, article.summary], [vocab.Article, "Tea & time", "Short"]);
  assert.deepEqual([hrefs(article.toIds), hrefs(article.ccIds)], [[PUBLIC], [`${blog.url}/ap/followers`, server.actorId.href]]);
  assert.equal(String(article.contents.find((text) => text.locale?.language === "de")), "<p>Hallo</p>");
  assert.equal((await article.getPreview()).content, "<p><strong>Tea &amp; time</strong></p><p>Short</p>");
  const [image] = await all(article.getAttachments(), vocab.Image);
  assert.deepEqual([image.mediaType, image.width, image.url.origin], ["image/png", 1, blog.url]);
  const tag = async (Type) => (await all(article.getTags(server.loaders), Type))[0];
  assert.deepEqual([(await tag(vocab.Mention)).href, (await tag(vocab.Hashtag)).name], [server.actorId, "#green"]);
  assert.equal((await (await tag(vocab.Emoji)).getIcon()).mediaType, "image/png");
  assert.equal(article.interactionPolicy.canQuote.automaticApproval.href, PUBLIC);
  assert.deepEqual(hrefs((await read((await read(article.contextIds[0])).firstId)).itemIds), [ids.article]);
});

test("notes of each visibility", async () => {
  const [reply, followersOnly, direct] = await Promise.all([ids.reply, ids.private, ids.direct].map(created));
  assert.deepEqual([reply.replyTargetId.href, reply.summary, reply.sensitive], [ids.theirs, "Opinions", true]);
  assert.ok(hrefs(reply.ccIds).includes(PUBLIC));
  assert.deepEqual([hrefs(followersOnly.toIds), followersOnly.ccIds], [[`${blog.url}/ap/followers`], []]);
  assert.deepEqual([direct.toIds, direct.ccIds], [[server.actorId], []]);
});

test("polls", async () => {
  const tally = await server.waitFor(vocab.Update, (update) => update.objectId.href === ids.single);
  const [single, multiple] = [await tally.getObject(), await created(ids.multiple)];
  const votes = async (option) => [option.name, (await option.getReplies()).totalItems];
  assert.deepEqual(await Array.fromAsync(single.getExclusiveOptions(), votes), [["Tea", 1], ["Coffee", 0]]);
  assert.deepEqual([single.voters, String(single.endTime), single.closed], [1, "2999-01-01T00:00:00Z", null]);
  assert.deepEqual(await Array.fromAsync(multiple.getInclusiveOptions(), votes), [["Milk", 0], ["Sugar", 0]]);
  assert.equal(String(multiple.closed), "2020-01-01T00:00:00Z");
});

test("quotes and their stamps", async () => {
  const request = await server.waitFor(vocab.QuoteRequest);
  assert.deepEqual(hrefs([request.objectId, request.instrumentId]), [ids.theirs, ids.quote]);
  const quote = await read(ids.quote);
  assert.deepEqual(hrefs([quote.quoteId, quote.quoteUrl, quote.quoteAuthorizationId]), [ids.theirs, ids.theirs, stamps.theirs]);
  assert.equal((await all(quote.getTags(), vocab.Link))[0].href.href, ids.theirs);
  const stamp = await read(stamps.ours.stamp);
  const references = [stamp.attributionId, stamp.interactingObjectId, stamp.interactionTargetId];
  assert.deepEqual(hrefs(references), [blog.actorId.href, stamps.ours.quote, ids.article]);
  assert.equal((await server.waitFor(vocab.Delete)).objectId.href, stamps.revoked.stamp);
});

test("pins, a deletion, the owner's commands and a move", async () => {
  const remove = await server.waitFor(vocab.Remove);
  assert.deepEqual(hrefs([remove.objectId, remove.targetId]), [ids.single, `${blog.url}/ap/featured`]);
  const tombstone = await read(ids.doomed);
  assert.deepEqual([tombstone.formerType, tombstone.deleted === null], [vocab.Article, false]);
  for (const Type of [vocab.Like, vocab.Announce]) assert.equal((await server.waitFor(Type)).objectId.href, ids.theirs);
  for (const Type of [vocab.Follow, vocab.Flag]) assert.deepEqual((await server.waitFor(Type)).objectId, server.actorId);
  assert.equal((await (await server.waitFor(vocab.Undo)).getObject()).objectId.href, ids.theirs);
  const move = await server.waitFor(vocab.Move);
  assert.deepEqual([move.objectId, move.targetId], [blog.actorId, server.actorId]);
});
