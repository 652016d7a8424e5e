/**
 * The request tokens of Grail's query API. A token is the query itself, with its time fixed, encrypted with a key of
 * the environment. So any server can answer a poll, and nothing is stored.
 *
 * A token grants nothing. It opens only for the user who got it, and the query runs with the access that this user has
 * at the time of the poll. It is encrypted because it travels in a URL, which proxies log.
 */
import { createCipheriv, createDecipheriv, createHash, randomBytes } from "node:crypto";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { badInput } from "../../core/errors.js";
import type { Caller } from "../session.js";

const NONCE_BYTES = 12;
const TAG_BYTES = 16;
/** No record has this id, since it would have arrived in the far future. No caller therefore ever sees it encrypted. */
const KEY_SEED = "f".repeat(32);

/** Each user has a key of their own, and so has each administrator who acts as that user. */
function keyFor({ environment, user, actor }: Caller): Buffer {
  const [secret] = environment.ids.encrypt([KEY_SEED]);
  return createHash("sha256")
    .update(JSON.stringify(["request token", secret, user.id, actor]))
    .digest();
}

export function sealRequestToken(caller: Caller, contents: object): string {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv("aes-256-gcm", keyFor(caller), nonce);
  const encrypted = Buffer.concat([cipher.update(deflateRawSync(JSON.stringify(contents))), cipher.final()]);
  return Buffer.concat([nonce, cipher.getAuthTag(), encrypted]).toString("base64url");
}

/** Returns what `sealRequestToken` was given. Throws if the token is damaged, or belongs to someone else. */
export function openRequestToken(caller: Caller, token: string): unknown {
  const bytes = Buffer.from(token, "base64url");
  try {
    const nonce = bytes.subarray(0, NONCE_BYTES);
    const decipher = createDecipheriv("aes-256-gcm", keyFor(caller), nonce, { authTagLength: TAG_BYTES });
    decipher.setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
    const compressed = Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]);
    return JSON.parse(inflateRawSync(compressed).toString());
  } catch {
    throw badInput("`request-token` is not a token that query:execute gave to you.");
  }
}
