/** Gives `sslmode` the meaning that it has for psql and every other client of libpq. */
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/**
 * Returns the URL to give to pg, which would otherwise treat every mode as `verify-full`. Parameters are only appended,
 * because pg takes the last value of each.
 */
export function withLibpqSslMode(url: string, env: NodeJS.ProcessEnv = process.env): string {
  const query = new URLSearchParams(/\?(.*)/.exec(url)?.[1]);
  const mode = query.get("sslmode") ?? (query.has("ssl") ? undefined : env.PGSSLMODE);
  if (!mode || !["prefer", "require", "verify-ca", "verify-full"].includes(mode)) return url;
  const defaultFile = join(homedir(), ".postgresql", "root.crt");
  const usesDefaultFile = (mode === "require" || mode === "verify-ca") && existsSync(defaultFile);
  const authority = query.get("sslrootcert") || env.PGSSLROOTCERT || (usesDefaultFile ? defaultFile : "");
  // Anyone can get a certificate from a public authority, so such a certificate must also name the host.
  const trustsPublicAuthorities = authority === "system" || (mode === "verify-ca" && !authority);
  const parameters = new URLSearchParams({
    uselibpqcompat: "true",
    sslmode: trustsPublicAuthorities ? "verify-full" : mode,
    sslrootcert: trustsPublicAuthorities ? "" : authority,
  });
  return `${url}${url.includes("?") ? "&" : "?"}${parameters}`;
}
