// The admin page, used as its owner would use it.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";

import { waitFor } from "../interop/support/wait.mjs";
import { Blog } from "./support/blog.mjs";
import { DARK_DESKTOP, PHONE, assertSound, launch, visit } from "./support/browser.mjs";
import { Neighbour } from "./support/neighbour.mjs";

const POST = "/posts/how-a-post-travels/";
let blog, browser, neighbour;

before(async () => {
  const settings = (toml) => `${toml}\n[federation]\napprove_followers = true\n`;
  [blog, browser] = await Promise.all([Blog.start({ settings }), launch()]);
  neighbour = await Neighbour.start(blog);
  const post = await (await fetch(blog.url + POST, { headers: { accept: "application/activity+json" } })).json();
  const ines = neighbour.account("ines", { name: "Inês Carvalho" });
  const omar = neighbour.account("omar", { name: "Omar Haddad" });
  const yuki = neighbour.account("yuki", { name: "Yuki 雪, who has a name far too long for one line" });

  await blog.run("follow", omar);
  for (const person of [omar, yuki]) await neighbour.send(person, "Follow", post.attributedTo);
  await blog.run("followers", "approve", omar);
  await neighbour.send(omar, "Like", post.id);
  await neighbour.reply(yuki, null, "<p>A typo in the second paragraph, between us.</p>", { to: post.attributedTo });
  await neighbour.reply(ines, post.id, "<p>What happens when a server is down for a week?</p>");
  await neighbour.reply(omar, null, `<p>${"Unbroken".repeat(20)}</p>`, { summary: "The ending" });
  const oneOf = ["Sencha", "Assam"].map((name, votes) => ({ name, replies: { totalItems: 3 + votes } }));
  await neighbour.reply(omar, null, "<p>Which tea for a long afternoon?</p>", { type: "Question", oneOf });
});

after(() => Promise.all([blog?.stop(), browser?.close(), neighbour?.stop()]));

const press = (within, name) => within.getByRole("button", { name, exact: true }).click();
const open = (page, name) => page.getByRole("link", { name }).first().click();
const delivered = (what, holds) => waitFor(what, () => neighbour.received.find(holds));

async function logIn(t, options = PHONE) {
  const page = await visit(t, browser, (await blog.run("login")).trim(), options);
  await assertSound(page);
  await press(page, "Log in");
  await page.getByRole("heading", { name: "Inbox" }).waitFor();
  return page;
}

async function finish(page, within, button, message) {
  await press(within, button);
  await page.getByRole("status").getByText(message).waitFor();
}

test("the owner logs in, approves a comment and answers it", async (t) => {
  const page = await logIn(t);
  await assertSound(page);
  assert.equal(await page.evaluate(() => document.cookie), "");
  const shown = async () => (await fetch(blog.url + POST)).text();
  assert.doesNotMatch(await shown(), /down for a week/);

  await open(page, "Comments");
  const comment = page.getByRole("article").filter({ hasText: "down for a week" });
  await finish(page, comment, "Approve", "Approved");
  await comment.getByText("Reply", { exact: true }).click();
  await comment.getByLabel("Your reply").fill("It gets the post *when it is back*.");
  await finish(page, comment, "Send", "on its way");
  await comment.getByText("Reply", { exact: true }).click();
  await assertSound(page);

  assert.match(await shown(), /down for a week[^]*<em>when it is back<\/em>/);
  await delivered("the reply", ({ object }) => object.content?.includes("when it is back"));
  await comment.getByText("Delete", { exact: true }).click();
  await finish(page, comment, "Delete for good", "deleted");
  assert.doesNotMatch(await shown(), /when it is back/);
});

test("the timeline takes a vote, a like and a boost", async (t) => {
  const page = await logIn(t);
  await open(page, "Timeline");
  const poll = page.getByRole("article").filter({ hasText: "Which tea" });
  await poll.getByLabel("Assam").check();
  await poll.getByText("More").click();
  await assertSound(page);
  await finish(page, poll, "Vote", "Your vote");
  await finish(page, poll, "Like", "Liked");
  await finish(page, poll, "Boost", "Boosted");
  await finish(page, poll, "Liked", "taken back");
  await finish(page, page, "Mark 2 as read", "Marked");
  await delivered("the vote", ({ object }) => object.name === "Assam");
  await delivered("the boost", ({ type }) => type === "Announce");
  await delivered("the end of the like", ({ type, object }) => type === "Undo" && object.type === "Like");
});

test("every view is sound, on a phone and on a dark desktop, until the owner logs out", async (t) => {
  neighbour.inboxStatus = 400;
  await blog.write({ "content/new.md": "# A post that one server refuses\n\nText." });
  await blog.run("publish");
  await blog.run("block", "spam.example");
  for (const options of [PHONE, DARK_DESKTOP]) {
    const page = await logIn(t, options);
    const views = ["People", "Deliveries", "one server refuses", "Logins"];
    for (const view of options === PHONE ? views : ["Inbox", "Timeline", "Comments", ...views]) {
      await open(page, view);
      await page.waitForLoadState();
      await assertSound(page);
    }
    await press(page, "Log out");
    await page.getByRole("heading", { name: "You are not logged in" }).waitFor();
  }
  await assertSound(await visit(t, browser, `${blog.url}/admin`));
});
