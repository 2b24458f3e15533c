// Headless Chromium, and the checks that every page must pass.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";

import axe from "axe-core";
import { chromium } from "playwright-core";

export const PHONE = { viewport: { width: 360, height: 740 }, colorScheme: "light" };
export const DARK_DESKTOP = { viewport: { width: 1280, height: 800 }, colorScheme: "dark" };

export function launch() {
  const found = execFileSync("which", [process.env.CHROMIUM ?? "chromium"], { encoding: "utf8" });
  return chromium.launch({ executablePath: found.trim(), args: ["--disable-gpu", "--disable-quic"] });
}

/**
 * Opens `url` in a fresh context that closes with the test `t`. `page.problems` collects console
 * errors, which include those of the security policy, and requests to any other origin, which are stopped.
 */
export async function visit(t, browser, url, options = PHONE) {
  const context = await browser.newContext(options);
  t.after(() => context.close());
  const page = await context.newPage();
  page.problems = [];
  page.on("pageerror", (error) => page.problems.push(String(error)));
  page.on("console", (message) => {
    // Chromium logs the status of a 404 or a 500 as an error, though the page is as it should be.
    const isOwnStatus = message.location().url === url && /status of [45]\d\d/.test(message.text());
    if (message.type() === "error" && !isOwnStatus) {
      page.problems.push(`${message.text()} at ${message.location().url}`);
    }
  });
  await context.route(
    ({ origin }) => origin !== new URL(url).origin,
    (route) => {
      page.problems.push(`asked for ${route.request().url()}`);
      return route.abort();
    },
  );
  page.response = await page.goto(url);
  return page;
}

/** No axe-core violation, no sideways scroll, no console error and no request to anyone else. */
export async function assertSound(page) {
  if (process.env.SCREENSHOTS) {
    const name = `${await page.title()} ${page.viewportSize().width}`.replace(/[^\p{L}\d]+/gu, "-");
    const path = join(process.env.SCREENSHOTS, `${name.slice(-80)}.png`);
    await page.screenshot({ path, fullPage: true, caret: "initial" });
  }
  assert.deepEqual(page.problems, []);

  const excess = await page.evaluate(() => {
    const { scrollWidth, clientWidth } = document.documentElement;
    return scrollWidth - clientWidth;
  });
  assert.ok(excess <= 0, `the page scrolls ${excess}px sideways`);

  // Evaluated and not added as a tag, which the page's security policy would refuse.
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ preload: false }));
  const describe = ({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`);
  assert.deepEqual(violations.flatMap(describe), []);
}
