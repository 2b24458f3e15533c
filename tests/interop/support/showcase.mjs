// Has a blog do everything that it can, so that a Fedify server gets every kind of activity.

import { crc32, deflateSync } from "node:zlib";

import { Accept, Activity, Create, Delete, Follow, Move, Note, QuoteRequest, Question, Update } from "@fedify/vocab";

import { Blog } from "./blog.mjs";

function png() {
  const number = (value) => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
  const chunk = (name, ...data) => {
    const body = Buffer.concat([Buffer.from(name), ...data]);
    return Buffer.concat([number(body.length - 4), body, number(crc32(body))]);
  };
  const header = chunk("IHDR", number(1), number(1), Buffer.from([8, 2, 0, 0, 0]));
  const pixels = chunk("IDAT", deflateSync(Buffer.from([0, 200, 90, 30])));
  return Buffer.concat([Buffer.from("89504e470d0a1a0a", "hex"), header, pixels, chunk("IEND")]);
}

const post = (frontMatter, body) => `---\n${frontMatter}\n---\n${body}\n`;

const settings = (url, server) => `url = "${url}"
languages = ["de"]
[author]
username = "tea"
name = "Tea :leaf:"
bio = "About *tea*"
avatar = "leaf.png"
header = "leaf.png"
fields = { Code = "https://code.example/tea" }
featured_tags = ["tea"]
also_known_as = ["${server.actorId}"]
`;

/** Starts a blog that `server` follows. */
export async function startBlog(server) {
  const files = { "content/leaf.png": png(), "emoji/leaf.png": png() };
  const blog = await Blog.start({ files, settings: (toml) => settings(toml.match(/^url = "(.*?)"/m)[1], server) });
  await server.follow(blog);
  return blog;
}

/** Writes a post of each kind. Gives their ids by file name, and `theirs`, the note that two of them point at. */
export async function writePosts(blog, server) {
  const theirs = server.note({ content: "Tea is best" }).id.href;
  const article = `Hello @${server.handle} #green :leaf:\n\n![A leaf](leaf.png#focus=0.5,-0.25)`;
  const { created } = await blog.publish({
    "content/article.md": post("title: Tea & time\nsummary: Short\nimage: leaf.png\npinned: true", article),
    "content/article.de.md": post("title: Tee", "Hallo"),
    "content/reply.md": post(`in_reply_to: ${theirs}\ncw: Opinions\nvisibility: unlisted`, "Yes"),
    "content/quote.md": post(`quote: ${theirs}`, "Indeed"),
    "content/single.md": post("poll: {options: [Tea, Coffee], ends: 2999-01-01T00:00:00Z}", "Which?"),
    "content/multiple.md": post("poll: {options: [Milk, Sugar], multiple: true, ends: 2020-01-01T00:00:00Z}", "With?"),
    "content/private.md": post("visibility: followers", "Hush"),
    "content/direct.md": post("visibility: direct", `Psst @${server.handle}`),
    "content/doomed.md": post("title: Doomed", "Soon gone"),
  });
  return { theirs, ...Object.fromEntries(created.map(({ file, id }) => [file.replace(".md", ""), id])) };
}

/** Votes, and quotes both ways. Gives the stamps: `ours`, `revoked` and `theirs`. */
export async function converse(blog, server, ids) {
  const ballot = server.note({ name: "Tea", replyTarget: new URL(ids.single), to: blog.actorId });
  await server.send(blog, Create, { object: ballot });
  const theirs = `${server.url}/stamps/1`;
  await server.send(blog, Accept, { object: (await server.waitFor(QuoteRequest)).id, result: new URL(theirs) });
  const ask = async (quoted) => {
    const instrument = server.note({ content: "Well put", quote: new URL(quoted) });
    const request = await server.send(blog, QuoteRequest, { object: new URL(quoted), instrument });
    const answer = await server.waitFor(Activity, (_, json) => json.object.id === request.id.href);
    return { quote: instrument.id.href, stamp: answer.resultId?.href };
  };
  const [ours, revoked] = [await ask(ids.article), await ask(ids.single), await ask(ids.private)];
  await blog.run("comments", "revoke", revoked.quote);
  await server.waitFor(Update, (_, json) => json.object.type === Question.name);
  await server.waitFor(Update, (_, json) => json.object.type === Note.name);
  return { ours, revoked, theirs };
}

/** Does what the commands can do to another account and its post. */
export async function takePart(blog, server, ids) {
  await blog.run("follow", `@${server.handle}`);
  await server.waitFor(Follow);
  for (const command of ["like", "boost"]) await blog.run(command, ids.theirs);
  await blog.run("reply", ids.theirs, "So it is");
  await blog.run("undo", ids.theirs, "--only", "like");
  await blog.run("report", `@${server.handle}`);
}

/** Pins, unpins, deletes, and at last moves away. */
export async function windDown(blog, server) {
  await blog.publish({ "content/doomed.md": null, "content/single.md": post("pinned: true\npoll: [Tea, Coffee]", "Which?") });
  await blog.publish({ "content/single.md": post("poll: [Tea, Coffee]", "Which?") });
  await server.waitFor(Delete, (_, json) => json.object.type === "Tombstone");
  server.profile.aliases = [blog.actorId];
  await blog.run("move", `@${server.handle}`, "--yes");
  await server.waitFor(Move);
  await server.waitFor(Update, (_, json) => json.object.movedTo);
}
