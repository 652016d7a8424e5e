import { createRemoteJWKSet, errors, type JWTVerifyGetKey } from "jose";
import { PailError } from "../../core/errors.js";

type KeySet = ReturnType<typeof createRemoteJWKSet>;

const TIMEOUT_MILLISECONDS = 5000;
/** A token with an unknown key id makes Pail fetch the keys again. Anyone can send one, so this limits how often. */
const COOLDOWN_MILLISECONDS = 2000;
/** How long a key that the provider has withdrawn can go on working. */
const MAX_AGE_MILLISECONDS = 300_000;

/**
 * Returns a function that finds the identity provider's signing key for a token. The keys are fetched on first use, and
 * the function throws UNAVAILABLE for as long as they cannot be fetched.
 */
export function createSigningKeyResolver(issuer: string, jwksUrl: string | undefined): JWTVerifyGetKey {
  let keySet: Promise<KeySet> | undefined;
  let lastFailure: { error: PailError; at: number } | undefined;

  async function openKeySet(): Promise<KeySet> {
    return createRemoteJWKSet(jwksUrl ? new URL(jwksUrl) : await discoverJwksUrl(issuer), {
      timeoutDuration: TIMEOUT_MILLISECONDS,
      cooldownDuration: COOLDOWN_MILLISECONDS,
      cacheMaxAge: MAX_AGE_MILLISECONDS,
    });
  }

  return async (header, token) => {
    if (!keySet && lastFailure && Date.now() < lastFailure.at + COOLDOWN_MILLISECONDS) throw lastFailure.error;
    let keys: KeySet | undefined;
    try {
      keySet ??= openKeySet();
      keys = await keySet;
      return await keys(header, token);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
      lastFailure = { error: keysUnavailable(error), at: Date.now() };
      // Keep the cached keys while they are fresh. Otherwise repeat the discovery, because their URL may have changed.
      if (!keys?.fresh) keySet = undefined;
      throw lastFailure.error;
    }
  };
}

async function discoverJwksUrl(issuer: string): Promise<URL> {
  const response = await fetch(`${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`, {
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MILLISECONDS),
  });
  const document = (await response.json().catch(() => null)) as { issuer?: unknown; jwks_uri?: unknown } | null;
  if (response.status !== 200 || typeof document?.jwks_uri !== "string")
    throw new Error(`The issuer has no discovery document with a jwks_uri (HTTP ${response.status}).`);
  if (document.issuer !== issuer)
    throw new Error(`The discovery document names the issuer ${JSON.stringify(document.issuer)}, not "${issuer}".`);
  const url = new URL(document.jwks_uri);
  if (url.protocol !== "https:" && url.protocol !== new URL(issuer).protocol)
    throw new Error("The discovery document's jwks_uri is not an https URL.");
  return url;
}

/**
 * The error's `cause` goes to the operator's log. fetch wraps the useful error, such as ECONNREFUSED, in a TypeError,
 * so this unwraps it.
 */
function keysUnavailable(error: unknown): PailError {
  const cause = error instanceof TypeError ? (error.cause ?? error) : error;
  return Object.assign(new PailError("UNAVAILABLE", "The identity provider's keys cannot be fetched."), { cause });
}
