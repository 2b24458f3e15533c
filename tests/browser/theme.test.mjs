// The built-in theme, as a reader meets it.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";

import { Blog } from "./support/blog.mjs";
import { DARK_DESKTOP, PHONE, assertSound, launch, visit } from "./support/browser.mjs";

const MARKUP_TITLE = 'Vec<T> & "x" </title><script>alert(1)</script>';
const UNBROKEN = "Donaudampfschifffahrtsgesellschaft".repeat(3);
const post = (frontMatter, body) => `---\ndate: 2025-06-01\n${frontMatter}\n---\n${body}\n`;
const AWKWARD_POSTS = {
  "content/markup.md": post(`title: '${MARKUP_TITLE}'\ntags: ["C#", "<b>"]`, "Angle brackets."),
  "content/wide.md": post(
    `title: ${UNBROKEN}\ntags: [${UNBROKEN.slice(0, 60)}]\nin_reply_to: http://127.0.0.1:1/${UNBROKEN}`,
    `${UNBROKEN} \`${UNBROKEN}\`\n\n| A | B |\n|---|---|\n| ${UNBROKEN} | ${UNBROKEN} |`,
  ),
  "content/spoiler.md": post("title: The last page\ncontent_warning: The ending", "It was a dream."),
  "content/doomed.md": post("title: Doomed", "Soon deleted."),
  "content/scripted.md": post("title: Scripted", "<script>document.title = 'ran'</script>"),
};

let blog, browser;
before(async () => {
  [blog, browser] = await Promise.all([Blog.start({ files: AWKWARD_POSTS }), launch()]);
});
after(() => Promise.all([blog?.stop(), browser?.close()]));

const PAGES = [
  "/",
  "/page/2/",
  "/about/",
  "/archive/",
  "/tags/",
  "/tags/writing/",
  "/search",
  "/search?q=post",
  "/posts/how-a-post-travels/",
  "/posts/everything-markdown-can-do/",
  "/posts/a-short-note/",
  "/posts/where-do-you-read/",
  "/posts/ocha/",
  "/posts/right-to-left/",
  "/posts/markup/",
  "/posts/wide/",
  "/posts/spoiler/",
];
for (const path of PAGES) {
  test(`${path} is sound on a phone and on a dark desktop`, async (t) => {
    for (const screen of [PHONE, DARK_DESKTOP]) {
      const page = await visit(t, browser, blog.url + path, screen);
      assert.equal(page.response.status(), 200);
      await assertSound(page);
    }
  });
}

test("a missing and a deleted post each get a page that says so", async (t) => {
  await blog.write({ "content/doomed.md": null });
  await blog.run("publish", "--yes");
  for (const [path, status, heading] of [
    ["/nowhere/", 404, "Page not found"],
    ["/posts/doomed/", 410, "This post is gone"],
  ]) {
    const page = await visit(t, browser, blog.url + path);
    assert.deepEqual([page.response.status(), await page.textContent("h1")], [status, heading]);
    await assertSound(page);
  }
});

test("markup in a title stays text", async (t) => {
  const page = await visit(t, browser, `${blog.url}/posts/markup/`);
  assert.equal(await page.textContent("h1"), MARKUP_TITLE);
  assert.equal(await page.title(), `${MARKUP_TITLE} · Field notes`);
  assert.equal(await page.getAttribute('[property="og:title"]', "content"), MARKUP_TITLE);
});

test("the author's own script runs, and no other", async (t) => {
  const page = await visit(t, browser, `${blog.url}/posts/scripted/`);
  assert.equal(await page.title(), "ran");
  await assert.rejects(page.addScriptTag({ content: "document.title = 'injected'" }));
  assert.equal(await page.title(), "ran");
});

test("search and content warnings work without JavaScript", async (t) => {
  const page = await visit(t, browser, blog.url, { ...PHONE, javaScriptEnabled: false });
  await page.getByRole("link", { name: "Search" }).click();
  await page.getByRole("searchbox").fill("緑茶");
  await page.keyboard.press("Enter");
  assert.equal(await page.textContent(".entry mark"), "緑茶");

  await page.goto(`${blog.url}/posts/spoiler/`);
  assert.equal(await page.getByText("It was a dream.").isVisible(), false);
  await page.locator("summary", { hasText: "The ending" }).click();
  assert.equal(await page.getByText("It was a dream.").isVisible(), true);
});

test("the Follow form explains an address that it cannot use", async (t) => {
  const page = await visit(t, browser, blog.url);
  await page.getByLabel("Follow from Mastodon").fill("not an <address>");
  await page.getByRole("button", { name: "Follow" }).click();
  await page.getByRole("alert").waitFor();
  assert.equal(await page.getByLabel("Follow from Mastodon").inputValue(), "not an <address>");
  await assertSound(await visit(t, browser, page.url()));
});

test("print keeps the text, on white, and drops the controls", async (t) => {
  const page = await visit(t, browser, `${blog.url}/posts/how-a-post-travels/`, DARK_DESKTOP);
  await page.emulateMedia({ media: "print" });
  const visible = (selector) => page.locator(selector).first().isVisible();
  const shown = await Promise.all([".prose", "nav", "form"].map(visible));
  assert.deepEqual(shown, [true, false, false]);
  const paper = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  assert.equal(paper, "rgb(255, 255, 255)");
});

test("a right-to-left site is mirrored and speaks its language", async (t) => {
  const arabic = await Blog.start({ settings: (toml) => toml.replace('"en"', '"ar"') });
  t.after(() => arabic.stop());
  await assertSound(await visit(t, browser, `${arabic.url}/posts/right-to-left/`));
  const page = await visit(t, browser, arabic.url, DARK_DESKTOP);
  await assertSound(page);
  const title = await page.locator(".site-title").boundingBox();
  const archive = await page.getByRole("link", { name: "الأرشيف" }).boundingBox();
  assert.ok(title.x > archive.x);
});
