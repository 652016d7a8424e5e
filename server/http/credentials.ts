import { isUtf8 } from "node:buffer";
import type { IncomingMessage } from "node:http";
import type { Credentials } from "../services/auth/authenticate.js";
import { missingTokenError } from "../services/session.js";

/**
 * Reads the token and the `Pail-Act-As` header. Returns undefined for an anonymous request. Senders that are set up for
 * Dynatrace write `Api-Token` in place of `Bearer`.
 */
export function readCredentials({ headers }: IncomingMessage): Credentials | undefined {
  const actAs = headers["pail-act-as"];
  if (!headers.authorization && actAs === undefined) return undefined;
  const secret = /^(?:Bearer|Api-Token) +(\S+)$/i.exec(headers.authorization ?? "")?.[1];
  if (secret === undefined) throw missingTokenError();
  return { secret, actAs: actAs === undefined ? undefined : decodeHeader(String(actAs)) };
}

/** Node decodes headers as Latin-1, but clients such as curl send UTF-8. Valid UTF-8 is therefore decoded again. */
export function decodeHeader(value: string): string {
  const bytes = Buffer.from(value, "latin1");
  return isUtf8(bytes) ? bytes.toString() : value;
}
