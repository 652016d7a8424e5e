/**
 * Serves the web console, which the build puts in dist/console: one page, and the assets that it loads. The files are
 * the same for everyone and need no token. Every address in them is relative, so they work below a proxy's path prefix.
 */
import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { PailError } from "../core/errors.js";
import { type Exchange, type HttpRoute, httpStatus, type PublicError, send, sendJson } from "./exchange.js";

/** What the console needs to sign users in with the authorization code flow. None of it is secret. */
export interface ConsoleSignOn {
  issuer: string;
  clientId: string;
  /** A query string whose parameters are added to the authorization request. */
  loginParameters?: string;
  /** The token endpoint. The default is the one that the issuer's discovery document names. */
  tokenUrl?: string;
}

const ASSET_PATH = /^\/console\/(assets\/[\w-]+\.(\w+))$/;

const MEDIA_TYPES: ReadonlyMap<string, string> = new Map([
  ["js", "text/javascript; charset=utf-8"],
  ["css", "text/css; charset=utf-8"],
  ["svg", "image/svg+xml"],
  ["woff2", "font/woff2"],
]);

interface Asset {
  plain: Buffer;
  gzipped: Buffer;
}

export class ConsoleRoute implements HttpRoute {
  readonly name = "console";
  readonly path = "/console";
  readonly #signOn: ConsoleSignOn | undefined;
  /** An asset's name contains a hash of its content, so it never changes. Only files that exist are kept here. */
  readonly #assets = new Map<string, Promise<Asset>>();

  constructor(signOn: ConsoleSignOn | undefined) {
    this.#signOn = signOn;
  }

  matches(path: string): boolean {
    return path === "/console" || path.startsWith("/console/");
  }

  async handle(exchange: Exchange): Promise<void> {
    const { request, response, path } = exchange;
    if (request.method !== "GET" && request.method !== "HEAD") response.writeHead(405, { allow: "GET, HEAD" }).end();
    else if (path === "/console") response.writeHead(302, { location: "console/" }).end();
    else if (path === "/console/") await this.#sendPage(exchange);
    else await this.#sendAsset(exchange);
  }

  sendError({ response }: Exchange, failure: PublicError): void {
    const code = httpStatus(failure);
    sendJson(response, code, { error: { code, message: failure.message } });
  }

  async #sendPage({ response }: Exchange): Promise<void> {
    const nonce = randomBytes(16).toString("base64");
    const settings = encodeURIComponent(JSON.stringify({ nonce, signOn: this.#signOn }));
    const page = (await readConsoleFile("index.html")).toString().replace("%SETTINGS%", () => settings);
    response
      .setHeader("content-security-policy", this.#contentSecurityPolicy(nonce))
      .setHeader("referrer-policy", "no-referrer");
    send(response, 200, "text/html; charset=utf-8", page);
  }

  /**
   * The page runs only its own scripts, cannot turn text into markup, and can reach no other host than the identity
   * provider. The nonce lets CodeMirror add its style sheet.
   */
  #contentSecurityPolicy(nonce: string): string {
    const providerUrls = [this.#signOn?.issuer, this.#signOn?.tokenUrl];
    const providerOrigins = new Set(providerUrls.flatMap((url) => (url ? new URL(url).origin : [])));
    return [
      "default-src 'none'",
      "script-src 'self'",
      `style-src 'self' 'nonce-${nonce}'`,
      "img-src 'self'",
      "font-src 'self'",
      ["connect-src 'self'", ...providerOrigins].join(" "),
      "base-uri 'none'",
      "form-action 'none'",
      "frame-ancestors 'none'",
      "require-trusted-types-for 'script'",
      "trusted-types prover",
    ].join("; ");
  }

  async #sendAsset({ request, response, path }: Exchange): Promise<void> {
    const [, file, extension = ""] = ASSET_PATH.exec(path) ?? [];
    const type = MEDIA_TYPES.get(extension);
    if (!file || !type) throw noSuchFile();
    const { plain, gzipped } = await this.#loadAsset(file);
    const useGzip = /\bgzip\b/.test(request.headers["accept-encoding"] ?? "") && gzipped.length < plain.length;
    response.setHeader("cache-control", "public, max-age=31536000, immutable").appendHeader("vary", "accept-encoding");
    if (useGzip) response.setHeader("content-encoding", "gzip");
    send(response, 200, type, useGzip ? gzipped : plain);
  }

  #loadAsset(file: string): Promise<Asset> {
    let asset = this.#assets.get(file);
    if (!asset) {
      asset = readConsoleFile(file).then(async (plain) => ({ plain, gzipped: await promisify(gzip)(plain) }));
      asset.catch(() => this.#assets.delete(file));
      this.#assets.set(file, asset);
    }
    return asset;
  }
}

async function readConsoleFile(file: string): Promise<Buffer> {
  // The package is found by its name, because this module runs from dist/ when installed, and from its source in tests.
  const packageFolder = dirname(createRequire(import.meta.url).resolve("pail/package.json"));
  return readFile(join(packageFolder, "dist/console", file)).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ENOENT" || error.code === "ENAMETOOLONG" ? noSuchFile() : error;
  });
}

function noSuchFile(): PailError {
  return new PailError("NOT_FOUND", "The console has no such file. Its page is /console/.");
}
