import { createRemoteJWKSet, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from "jose";
import { PailError } from "../policy/pail-error.js";
import { textProblem } from "../policy/query/storable.js";

export interface OidcSettings {
  issuer: string;
  audience: string;
  /** By default, the one that the issuer's discovery document names. */
  jwksUrl?: string;
  /** `groups` by default. Dots lead into nested claims, where there is no claim of that very name. */
  groupsClaim?: string;
  /** `sub` by default. */
  nameClaim?: string;
  /** Claim value → group. Without it, a value stands for the group of its name, unless that is `admins`. */
  groupMap?: Readonly<Record<string, string>>;
}

export interface SignedOnUser {
  id: string;
  name: string;
  groups: string[];
}

export type VerifyAccessToken = (token: string) => Promise<SignedOnUser>;

/** Public-key algorithms only: with an HMAC, the published key would do to sign. */
const ALGORITHMS = [
  "RS256",
  "RS384",
  "RS512",
  "PS256",
  "PS384",
  "PS512",
  "ES256",
  "ES384",
  "ES512",
  "EdDSA",
  "Ed25519",
];

export function accessTokenVerifier(settings: OidcSettings): VerifyAccessToken {
  const { issuer, audience, groupsClaim = "groups", nameClaim = "sub" } = settings;
  let keys: Promise<JWTVerifyGetKey> | undefined;
  const keyFor: JWTVerifyGetKey = async (header, token) => {
    keys ??= findKeys(settings).catch((error: unknown) => {
      keys = undefined;
      throw error;
    });
    return (await keys)(header, token);
  };
  return async (token) => {
    const options = { issuer, audience, algorithms: ALGORITHMS, requiredClaims: ["exp", "sub"], clockTolerance: 5 };
    const { payload } = await jwtVerify(token, keyFor, options).catch(refuse);
    const name = claim(payload, nameClaim);
    if (!isName(name) || !isName(payload.sub))
      throw new PailError("UNAUTHENTICATED", `The access token has no usable "${nameClaim}" claim.`);
    const groups = [claim(payload, groupsClaim)]
      .flat()
      .filter(isName)
      .flatMap((value) => groupFor(value, settings) ?? []);
    // No local user's name has a colon.
    return { id: `oidc:${payload.sub}`, name: `oidc:${name}`, groups: [...new Set(groups)].sort() };
  };
}

async function findKeys({ issuer, jwksUrl }: OidcSettings): Promise<JWTVerifyGetKey> {
  // A token with an unknown key id fetches the keys again, but at most this often.
  const options = { cooldownDuration: 2000, cacheMaxAge: 300_000 };
  if (jwksUrl) return createRemoteJWKSet(new URL(jwksUrl), options);
  const response = await fetch(`${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`, {
    signal: AbortSignal.timeout(5000),
  });
  const document = (await response.json()) as { issuer?: string; jwks_uri?: string };
  if (document.issuer !== issuer || !document.jwks_uri)
    throw new Error("The discovery document is not that of the configured issuer.");
  return createRemoteJWKSet(new URL(document.jwks_uri), options);
}

function refuse(error: unknown): never {
  const providerFailed =
    !(error instanceof errors.JOSEError) ||
    error instanceof errors.JWKSTimeout ||
    error instanceof errors.JWKSInvalid ||
    error.code === "ERR_JOSE_GENERIC";
  if (providerFailed)
    throw Object.assign(new PailError("UNAVAILABLE", "The identity provider's keys cannot be fetched."), {
      cause: error,
    });
  throw new PailError("UNAUTHENTICATED", `The access token is refused: ${error.message}.`);
}

function claim(payload: JWTPayload, name: string): unknown {
  if (Object.hasOwn(payload, name)) return payload[name];
  return name
    .split(".")
    .reduce<unknown>(
      (value, key) => (typeof value === "object" && value !== null ? Reflect.get(value, key) : undefined),
      payload,
    );
}

function isName(value: unknown): value is string {
  return typeof value === "string" && value.length > 0 && value.length <= 255 && !textProblem(value);
}

function groupFor(value: string, { groupMap }: OidcSettings): string | undefined {
  if (groupMap) return Object.hasOwn(groupMap, value) ? groupMap[value] : undefined;
  // At many providers anyone can make a group, and call it what they like.
  return value === "admins" ? undefined : value;
}
