import { createHash } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { EXAMPLE_QUERIES } from "./graphiql-examples.js";

/**
 * Runs in the browser. A link's `#token=…` never reaches a server or its logs. Such a link also gets storage of its
 * own, or it would open with the headers of whichever user came before.
 */
const OPTIONS = `(() => {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  addEventListener("hashchange", () => location.reload());
  const headers = JSON.stringify({ Authorization: token ? "Bearer " + token : "" }, null, 2);
  const kept = new Map();
  const storage = {
    getItem: (key) => kept.get(key) ?? null,
    setItem: (key, value) => void kept.set(key, value),
    removeItem: (key) => void kept.delete(key),
    clear: () => kept.clear(),
    get length() { return kept.size; },
  };
  return {
    title: "Pail",
    logo: " ",
    subscriptionsProtocol: "SSE",
    headers,
    shouldPersistHeaders: false,
    defaultEditorToolsVisibility: token ? false : "headers",
    defaultTabs: ${JSON.stringify(EXAMPLE_QUERIES).replaceAll("<", "\\u003c")}.map((query) => ({ query, headers })),
    ...(token ? { storage } : {}),
  };
})()`;

/** The browser itself then refuses any request to another host. */
const CONTENT_SECURITY_POLICY = "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'";

let page: Promise<{ gzipped: Buffer; etag: string }> | undefined;

/** The page is 9 MB, so it is loaded on first use and kept compressed. */
async function render(): Promise<{ gzipped: Buffer; etag: string }> {
  const { renderGraphiQL } = await import("@graphql-yoga/render-graphiql");
  const placeholder = { title: "Pail" };
  const html = renderGraphiQL(placeholder)
    .trim()
    .replace(JSON.stringify(placeholder), () => OPTIONS);
  const gzipped = await promisify(gzip)(html);
  return { gzipped, etag: `W/"${createHash("sha1").update(gzipped).digest("base64url")}"` };
}

export function wantsGraphiql({ method, headers }: IncomingMessage): boolean {
  return method === "GET" && (headers.accept?.includes("text/html") ?? false);
}

export async function serveGraphiql({ headers }: IncomingMessage, response: ServerResponse): Promise<void> {
  page ??= render();
  const { gzipped, etag } = await page;
  const common = {
    etag,
    "cache-control": "no-cache",
    vary: "accept, accept-encoding",
    "content-security-policy": CONTENT_SECURITY_POLICY,
  };
  if (headers["if-none-match"] === etag) return void response.writeHead(304, common).end();
  const compress = /\bgzip\b/.test(headers["accept-encoding"] ?? "");
  const body = compress ? gzipped : await promisify(gunzip)(gzipped);
  response
    .writeHead(200, {
      ...common,
      "content-type": "text/html; charset=utf-8",
      ...(compress && { "content-encoding": "gzip" }),
    })
    .end(body);
}
