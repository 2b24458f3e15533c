// Reloads the page once the preview has a newer version of the site.

const PAUSE_MS = 250;
const shown = new URL(import.meta.url).searchParams.get("version");

async function isOutdated() {
  try {
    const response = await fetch(new URL("version", import.meta.url));
    return response.ok && (await response.text()) !== shown;
  } catch {
    // The preview has stopped, and may be started again.
    return false;
  }
}

async function watch() {
  if (!document.hidden && (await isOutdated())) location.reload();
  else setTimeout(watch, PAUSE_MS);
}

watch();
