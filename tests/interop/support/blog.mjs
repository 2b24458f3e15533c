// The real binary on a free loopback port, seen as its owner, a reader and another server see it.

import assert from "node:assert/strict";

import { Blog as RunningSite } from "../../browser/support/blog.mjs";
import { waitFor } from "./wait.mjs";

/** `Blog.start({ files, settings })` serves the sample blog, and `Blog.adopt(folder)` any other. */
export class Blog extends RunningSite {
  get actorId() {
    return new URL(`${this.url}/ap/actor`);
  }

  /** The `--json` output of a command that must succeed. */
  async json(...args) {
    return JSON.parse(await this.run(...args, "--json"));
  }

  /** Writes or removes (`null`) files, publishes, and waits for each delivery's first try. */
  async publish(files = {}) {
    await this.write(files);
    return this.json("publish", "--yes");
  }

  async #get(place, accept) {
    const response = await fetch(new URL(place, this.url), { headers: { accept } });
    assert.equal(response.status, 200, String(place));
    return response;
  }

  /** The HTML at a path or URL. */
  async page(place) {
    return (await this.#get(place, "text/html")).text();
  }

  /** The ActivityStreams document at a path or URL, asked for unsigned. */
  async document(place) {
    return (await this.#get(place, "application/activity+json")).json();
  }

  /** Waits until a page's HTML satisfies `holds`. */
  waitForPage(place, what, holds) {
    return waitFor(what, async () => holds(await this.page(place)));
  }
}
