// A conversation under a post, sent through the real inbox, as a reader meets it.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";

import { Blog } from "./support/blog.mjs";
import { DARK_DESKTOP, PHONE, assertSound, launch, visit } from "./support/browser.mjs";
import { Neighbour } from "./support/neighbour.mjs";

const HOSTILE = `<h1>Shouting</h1><script>document.title = "ran"</script><img src="/x" onerror="document.title = 'ran'">
  <li>A stray item</li><pre>${"wide ".repeat(60)}</pre><p style="position: fixed">${"long".repeat(60)}</p>`;

let blog, browser, neighbour, url;

/** A picture in two colours, drawn by the browser. */
async function picture(name, width, height, colours) {
  const page = await browser.newPage({ viewport: { width, height } });
  await page.setContent(`<body style="margin: 0; height: 100vh; background: linear-gradient(45deg, ${colours})">`);
  const link = neighbour.serve(`/media/${name}`, "image/png", await page.screenshot());
  await page.close();
  return { type: "Image", url: link, width, height };
}

before(async () => {
  const files = { "content/tea.md": "---\ntitle: Tea for a thread\ndate: 2025-06-01\n---\nHow long do you steep it?\n" };
  [blog, browser] = await Promise.all([Blog.start({ files, settings: (toml) => `${toml}\n[comments]\nshow = "all"` }), launch()]);
  neighbour = await Neighbour.start(blog);
  url = `${blog.url}/posts/tea/`;

  const tag = { type: "Emoji", name: ":leaf:", icon: await picture("leaf", 32, 32, "green, lime") };
  const ann = neighbour.account("ann", { name: "Ann :leaf:", tag, icon: await picture("ann", 96, 96, "teal, gold") });
  const bob = neighbour.account("bob", { name: `Bob ${"Verylongname".repeat(8)}` });
  const noor = neighbour.account("noor", { name: "نور" });
  const attachment = { ...(await picture("pot", 640, 400, "sienna, wheat")), name: "A brown teapot" };

  let parent = await neighbour.reply(ann, url, "<p>Two minutes :leaf:</p>", { tag, attachment });
  await neighbour.reply(bob, url, HOSTILE);
  await neighbour.reply(bob, url, "<p>The butler brewed it.</p>", { summary: "Spoiler", sensitive: true });
  await neighbour.reply(ann, url, "<p>For your eyes only</p>", { to: `${blog.url}/ap/actor` });
  for (const [author, words] of [[noor, "خمس دقائق، مع النعناع."], [ann, "With mint?"], [noor, "Always."], [ann, "Noted."]]) {
    parent = await neighbour.reply(author, parent, `<p>${words}</p>`);
  }
  await neighbour.send(ann, "Like", url, { content: ":leaf:", tag });
  await neighbour.send(bob, "Like", url);
  await neighbour.send(noor, "Announce", url);
});
after(() => Promise.all([blog?.stop(), browser?.close(), neighbour?.stop()]));

test("a thread is sound on a phone and on a dark desktop, with every image from our own server", async (t) => {
  for (const screen of [PHONE, DARK_DESKTOP]) {
    const page = await visit(t, browser, url, screen);
    const decoded = await page.$$eval("main img", (images) =>
      Promise.all(images.map((image) => Object.assign(image, { loading: "eager" }).decode().then(() => image.alt))),
    );
    assert.ok([":leaf:", "A brown teapot", ""].every((alt) => decoded.includes(alt)), String(decoded));
    assert.match(await page.title(), /^Tea for a thread/);
    await assertSound(page);
  }
});

test("answers stand indented under their parents, and a private reply is absent", async (t) => {
  const page = await visit(t, browser, url, DARK_DESKTOP);
  const replies = await page.$$eval(".reply .said", (all) => all.map((it) => [it.textContent, it.getBoundingClientRect().left]));
  const words = replies.map(([text]) => text.trim().slice(0, 8));
  assert.deepEqual(words, ["Two minu", "خمس دقائ", "With min", "Always.", "Noted.", "Shouting", "The butl"]);
  const [top, answer, deeper, , , next] = replies.map(([, left]) => left);
  assert.ok(top < answer && answer < deeper && next === top);
  assert.deepEqual([await page.locator(".p-like").count(), await page.locator(".p-repost").count()], [2, 1]);
});

test("a content warning hides its reply until it is opened, with no script", async (t) => {
  const page = await visit(t, browser, url, { ...PHONE, javaScriptEnabled: false });
  const secret = page.getByText("The butler brewed it.");
  assert.equal(await secret.isVisible(), false);
  await page.getByText("Spoiler").click();
  assert.equal(await secret.isVisible(), true);
});
