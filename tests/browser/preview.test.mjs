// `fedipost preview`, as an author meets it.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";

import { Blog } from "./support/blog.mjs";
import { DARK_DESKTOP, PHONE, assertSound, launch, visit } from "./support/browser.mjs";

const draft = (frontMatter, body) => ({
  "content/draft.md": `---\ntitle: Unfinished\ndraft: true\n${frontMatter}\n---\n${body}\n`,
});

let blog, browser;
before(async () => {
  const files = draft("", "First thoughts. {{< unknown >}}");
  [blog, browser] = await Promise.all([Blog.start({ command: "preview", files }), launch()]);
});
after(() => Promise.all([blog?.stop(), browser?.close()]));

test("the toolbar lists warnings and leads to a likeness of Mastodon", async (t) => {
  for (const screen of [PHONE, DARK_DESKTOP]) {
    const page = await visit(t, browser, `${blog.url}/posts/how-a-post-travels/`, screen);
    await page.getByText("Warnings: 1").click();
    await page.getByText("content/draft.md:6").waitFor();
    await assertSound(page);

    await page.getByRole("link", { name: "On Mastodon" }).click();
    const status = await page.textContent(".status");
    assert.match(status, /How a post travels.*From a file on your disk.*#fediverse/s);
    assert.doesNotMatch(status, /Replies come home/);
    await assertSound(page);
  }
});

test("an open page follows an edit, shows an error and recovers", async (t) => {
  const url = `${blog.url}/posts/draft/`;
  const page = await visit(t, browser, url);
  await blog.write(draft("", "Second thoughts."));
  await page.getByText("Second thoughts.").waitFor();

  await blog.write(draft("date: 31/02", "Second thoughts."));
  await page.getByText("content/draft.md:4").waitFor();
  await assertSound(page);

  await blog.write(draft("", "Third thoughts."));
  await page.getByText("Third thoughts.").waitFor();
});
