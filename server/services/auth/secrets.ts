import { createHash, randomBytes } from "node:crypto";

/** Generates the secret of a token. The `pail_` prefix lets secret scanners recognise a leaked one. */
export function newSecret(): string {
  return `pail_${randomBytes(32).toString("base64url")}`;
}

/** A secret is 256 random bits, so a slow hash would add nothing. */
export function hashSecret(secret: string): Buffer<ArrayBuffer> {
  return createHash("sha256").update(secret).digest();
}
