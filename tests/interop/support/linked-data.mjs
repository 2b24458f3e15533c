// Reads documents with jsonld.js, offline: the only contexts at hand are those that Fedify ships.

import { preloadedContexts } from "@fedify/vocab-runtime";
import jsonld from "jsonld";

async function documentLoader(url) {
  if (!preloadedContexts[url]) throw new Error(`the context ${url} would have to be downloaded`);
  return { documentUrl: url, document: structuredClone(preloadedContexts[url]) };
}

/** The properties and types in expanded JSON-LD. */
function namesIn(value) {
  if (typeof value !== "object" || value === null) return [];
  if (Array.isArray(value)) return value.flatMap(namesIn);
  return [...Object.keys(value), value["@type"] ?? [], Object.values(value).flatMap(namesIn)].flat();
}

/** The terms that a document uses and its `@context` does not define. Throws if it is not valid JSON-LD. */
export async function undefinedTerms(document) {
  // Safe mode throws on whatever expansion would drop.
  const expanded = await jsonld.expand(document, { documentLoader, safe: true });
  // The ActivityStreams context turns each unknown term into a blank node.
  return namesIn(expanded).filter((name) => name.startsWith("_:")).map((name) => name.slice(2));
}
