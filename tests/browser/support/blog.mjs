// A copy of the repository's sample blog, run by the real binary on a free loopback port.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cp, mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const REPOSITORY = fileURLToPath(new URL("../../..", import.meta.url));
const START_TIMEOUT_MS = 30_000;

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

export class Blog {
  #process;

  /**
   * @param {object} [options]
   * @param {Record<string, string | Buffer>} [options.files] added to the site, by path
   * @param {(toml: string) => string} [options.settings] edits `fedipost.toml`
   * @param {"serve" | "preview"} [options.command]
   */
  static async start({ files = {}, settings = (toml) => toml, command = "serve" } = {}) {
    const blog = await Blog.#reserve(new this());
    await cp(join(REPOSITORY, "content"), join(blog.folder, "content"), { recursive: true });
    const sample = await readFile(join(REPOSITORY, "fedipost.toml"), "utf8");
    const toml = settings(sample.replace("http://localhost:8080", blog.url));
    await blog.write({ "fedipost.toml": toml, ...files });
    await blog.#launch(command);
    return blog;
  }

  /** Serves a copy of another generator's site, with the settings that `init` proposes for it. */
  static async adopt(site) {
    const blog = await Blog.#reserve(new this());
    await cp(site, blog.folder, { recursive: true });
    await promisify(execFile)("chmod", ["-R", "u+w", blog.folder]);
    await blog.run("init", "--url", blog.url);
    await blog.run("publish");
    await blog.#launch("serve");
    return blog;
  }

  static async #reserve(blog) {
    blog.host = `127.0.0.1:${await freePort()}`;
    blog.url = `http://${blog.host}`;
    blog.folder = await mkdtemp(join(tmpdir(), "fedipost-blog-"));
    return blog;
  }

  async #launch(command) {
    const args = ["--site", this.folder, command, "--listen", this.host];
    this.#process = spawn(process.env.FEDIPOST_BIN, args, { stdio: ["ignore", "ignore", "pipe"] });
    let log = "";
    this.#process.stderr.on("data", (text) => (log += text));
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (this.#process.exitCode === null && Date.now() < deadline) {
      const feed = await fetch(`${this.url}/feed.xml`).catch(() => null);
      if (feed?.headers.get("content-type")?.includes("xml")) return;
      await sleep(50);
    }
    await this.stop();
    throw new Error(`fedipost ${command} did not start:\n${log}`);
  }

  /** Writes files by their paths within the site; `null` removes one. */
  async write(files) {
    for (const [name, content] of Object.entries(files)) {
      const path = join(this.folder, name);
      await mkdir(dirname(path), { recursive: true });
      await (content === null ? rm(path) : writeFile(path, content));
    }
  }

  /** Runs a command on this site and gives its standard output. */
  async run(...args) {
    const run = promisify(execFile);
    return (await run(process.env.FEDIPOST_BIN, ["--site", this.folder, ...args])).stdout;
  }

  async stop() {
    if (this.#process.exitCode === null && this.#process.signalCode === null) {
      this.#process.kill();
      await once(this.#process, "exit");
    }
    await rm(this.folder, { recursive: true, force: true });
  }
}
