import { setTimeout as sleep } from "node:timers/promises";

/** Generous, since only a failing test ever waits this long. */
const PATIENCE_MS = 60_000;

/** Asks until the answer is truthy, and gives it. */
export async function waitFor(what, ask) {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const answer = await ask();
    if (answer) return answer;
    if (Date.now() > deadline) throw new Error(`waited in vain for ${what}`);
    await sleep(25);
  }
}
