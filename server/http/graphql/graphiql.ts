/** Serves GraphiQL, the in-browser GraphQL editor, as one self-contained page. */
import { createHash } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { EXAMPLE_QUERIES } from "./graphiql-examples.js";

/**
 * JavaScript that runs in the browser and computes GraphiQL's options. A link can carry a token as `#token=…`,
 * because a URL's fragment never reaches a server or its logs. Such a link uses in-memory storage instead of
 * localStorage, since it would otherwise open with the headers of the previous user. The console links to
 * `#console`, which stands for the token that it keeps in this tab, so that its token never enters an address.
 */
const OPTIONS_SCRIPT = `(() => {
  const token = location.hash === "#console"
    ? sessionStorage.getItem("pail.token")
    : new URLSearchParams(location.hash.slice(1)).get("token");
  addEventListener("hashchange", () => location.reload());
  const headers = JSON.stringify({ Authorization: token ? "Bearer " + token : "" }, null, 2);
  const items = new Map();
  const storage = {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, value),
    removeItem: (key) => void items.delete(key),
    clear: () => items.clear(),
    get length() { return items.size; },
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

/** This policy makes the browser block any request from the page to another host. */
const CONTENT_SECURITY_POLICY = "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'";

let page: Promise<{ gzipped: Buffer; etag: string }> | undefined;

/** The page is 9 MB, so it is loaded on first use and kept compressed. */
async function renderPage(): Promise<{ gzipped: Buffer; etag: string }> {
  const { renderGraphiQL } = await import("@graphql-yoga/render-graphiql");
  // renderGraphiQL accepts only JSON options, so a placeholder is rendered and then replaced with the script.
  const placeholder = { title: "Pail" };
  const html = renderGraphiQL(placeholder)
    .trim()
    .replace(JSON.stringify(placeholder), () => OPTIONS_SCRIPT);
  const gzipped = await promisify(gzip)(html);
  return { gzipped, etag: `W/"${createHash("sha1").update(gzipped).digest("base64url")}"` };
}

export function wantsGraphiql({ method, headers }: IncomingMessage): boolean {
  return method === "GET" && (headers.accept?.includes("text/html") ?? false);
}

export async function serveGraphiql({ headers }: IncomingMessage, response: ServerResponse): Promise<void> {
  page ??= renderPage();
  const { gzipped, etag } = await page;
  const commonHeaders = {
    etag,
    "cache-control": "no-cache",
    vary: "accept, accept-encoding",
    "content-security-policy": CONTENT_SECURITY_POLICY,
  };
  if (headers["if-none-match"] === etag) return void response.writeHead(304, commonHeaders).end();
  const acceptsGzip = /\bgzip\b/.test(headers["accept-encoding"] ?? "");
  const body = acceptsGzip ? gzipped : await promisify(gunzip)(gzipped);
  response
    .writeHead(200, {
      ...commonHeaders,
      "content-type": "text/html; charset=utf-8",
      ...(acceptsGzip && { "content-encoding": "gzip" }),
    })
    .end(body);
}
