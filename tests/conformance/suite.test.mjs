// Every test of `activitypub-testing`, one at a time through `run test`. Its `test actor` would
// load JSON-LD contexts from the internet.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

import { activityPubTestCases } from "activitypub-testing";

import { Blog } from "../browser/support/blog.mjs";
import "./loopback-only.mjs";
// The package ships this test, and leaves it out of the list that its command knows.
import unlisted from "./node_modules/activitypub-testing/src/activitypub-tests/outbox-post-server-must-include-id-in-location-header/testCase.js";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

async function runTest(slug, input) {
  const flags = Object.entries(input).map(([name, value]) => `--input.${name}=${value}`);
  const suite = ["--import", here("loopback-only.mjs"), here("node_modules/.bin/activitypub-testing")];
  const { stdout } = await promisify(execFile)(process.execPath, [...suite, "run", "test", `--slug=${slug}`, ...flags]);
  return JSON.parse(stdout).result;
}

test("activitypub-testing", async (t) => {
  const blog = await Blog.start();
  t.after(() => blog.stop());
  const get = async (path) => (await fetch(blog.url + path, { headers: { accept: "application/activity+json" } })).text();
  const [actor, post] = [await get("/ap/actor"), await get("/posts/a-short-note/")];
  const { id, outbox } = JSON.parse(actor);
  const authorization = `Bearer ${(await blog.run("token", "create")).trim()}`;

  const cases = [...activityPubTestCases];
  assert.ok(cases.length >= 15);
  for (const { slug, input } of cases) {
    const offered = { actor, authorization, id, outbox, time: "T30S", object: /^(likes|shares)-/.test(slug) ? post : actor };
    const wanted = Object.entries(offered).filter(([name]) => name in input);
    await t.test(slug, async () => {
      const result = await runTest(slug, Object.fromEntries(wanted));
      // "inapplicable" would mean that the test never reached its check.
      assert.equal(result.outcome, "passed", JSON.stringify(result));
    });
  }
  await t.test(unlisted.slug, async () => {
    assert.equal((await unlisted.run({ outbox, authorization })).outcome, "passed");
  });
});
