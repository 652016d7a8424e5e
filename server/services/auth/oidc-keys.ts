import { createRemoteJWKSet, errors, type JWTVerifyGetKey } from "jose";
import { PailError } from "../../core/errors.js";

type KeySet = ReturnType<typeof createRemoteJWKSet>;

const TIMEOUT_MILLISECONDS = 5000;
/** A token with an unknown key id fetches the keys again, but at most this often. Anyone can send one. */
const COOLDOWN_MILLISECONDS = 2000;
/** How long a key that the provider has withdrawn can go on working. */
const MAX_AGE_MILLISECONDS = 300_000;

/** An identity provider's signing keys, fetched on first use. Throws UNAVAILABLE while they cannot be had. */
export function providerKeys(issuer: string, jwksUrl: string | undefined): JWTVerifyGetKey {
  let found: Promise<KeySet> | undefined;
  let failure: { error: PailError; at: number } | undefined;

  async function find(): Promise<KeySet> {
    return createRemoteJWKSet(jwksUrl ? new URL(jwksUrl) : await discover(issuer), {
      timeoutDuration: TIMEOUT_MILLISECONDS,
      cooldownDuration: COOLDOWN_MILLISECONDS,
      cacheMaxAge: MAX_AGE_MILLISECONDS,
    });
  }

  return async (header, token) => {
    if (!found && failure && Date.now() < failure.at + COOLDOWN_MILLISECONDS) throw failure.error;
    let keys: KeySet | undefined;
    try {
      found ??= find();
      keys = await found;
      return await keys(header, token);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
      failure = { error: unavailable(error), at: Date.now() };
      // Keys that are still good go on working. Otherwise start over, since the provider may have moved them.
      if (!keys?.fresh) found = undefined;
      throw failure.error;
    }
  };
}

async function discover(issuer: string): Promise<URL> {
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

/** The cause is for the operator's log. fetch hides the telling one, such as ECONNREFUSED, inside its own. */
function unavailable(error: unknown): PailError {
  const cause = error instanceof TypeError ? (error.cause ?? error) : error;
  return Object.assign(new PailError("UNAVAILABLE", "The identity provider's keys cannot be fetched."), { cause });
}
