/** Single sign-on: verifies an OpenID Connect provider's access token, and reads the user and their groups from it. */

import { errors, type JWTPayload, type JWTVerifyGetKey, type JWTVerifyOptions, jwtVerify } from "jose";
import { PailError } from "../../core/errors.js";
import { textProblem } from "../../core/storable.js";
import { ADMIN_GROUP } from "../../policy/catalog/predefined-policies.js";
import { createSigningKeyResolver } from "./oidc-keys.js";

export interface OidcSettings {
  issuer: string;
  audience: string;
  /** The URL of the signing keys. The default is the one that the issuer's discovery document names. */
  jwksUrl?: string;
  /** The default is `groups`. If no claim has exactly this name, dots in it select nested claims. */
  groupsClaim?: string;
  /** The default is `sub`. */
  nameClaim?: string;
  /** Maps claim values to Pail's groups. Without a map, each value except `admins` names the group directly. */
  groupMap?: Readonly<Record<string, string>>;
}

export interface SignedOnUser {
  id: string;
  name: string;
  groups: string[];
}

export type VerifyAccessToken = (token: string) => Promise<SignedOnUser>;

/** Only public-key algorithms are accepted. With an HMAC, anyone could use the published key to sign a token. */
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

const CLAIM_PROBLEMS: Readonly<Record<string, string>> = {
  iss: "is from another issuer",
  aud: "is for another audience",
  exp: "has expired",
  nbf: "is not valid yet",
};

export function createAccessTokenVerifier(settings: OidcSettings): VerifyAccessToken {
  const { issuer, audience, groupsClaim = "groups", nameClaim = "sub" } = settings;
  const keys = createSigningKeyResolver(issuer, settings.jwksUrl);
  const options = { issuer, audience, algorithms: ALGORITHMS, requiredClaims: ["exp", "sub"], clockTolerance: 5 };
  return async (token) => {
    const payload = await verify(token, keys, options).catch((error: unknown) => {
      throw error instanceof PailError ? error : tokenRefused(describeFailure(error));
    });
    // A token with a `cnf` claim is valid only with proof that its holder has a certain key, which Pail does not check.
    if (payload.cnf !== undefined) throw tokenRefused("is bound to a key, and Pail takes only bearer tokens");
    const name = readClaim(payload, nameClaim);
    if (!isUsableName(payload.sub)) throw tokenRefused('has no usable "sub" claim');
    if (!isUsableName(name)) throw tokenRefused(`has no usable "${nameClaim}" claim`);
    const groups = [readClaim(payload, groupsClaim)]
      .flat()
      .filter(isUsableName)
      .flatMap((value) => mapToGroup(value, settings) ?? []);
    // A local user's name cannot contain a colon, so the prefix keeps the two kinds of user apart.
    return { id: `oidc:${payload.sub}`, name: `oidc:${name}`, groups: [...new Set(groups)].sort() };
  };
}

async function verify(token: string, keys: JWTVerifyGetKey, options: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, keys, options)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    // While keys are being rotated, a token without a key id may be signed with any of them, so try each.
    for await (const key of error) {
      const verified = await jwtVerify(token, key, options).catch((failure: unknown) => {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      });
      if (verified) return verified.payload;
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

/** Completes "The access token …". jose's own message can quote the token, so it must not reach the audit trail. */
function describeFailure(error: unknown): string {
  if (error instanceof errors.JWTExpired || error instanceof errors.JWTClaimValidationFailed)
    return (error.reason === "check_failed" && CLAIM_PROBLEMS[error.claim]) || `has no usable "${error.claim}" claim`;
  if (error instanceof errors.JOSEAlgNotAllowed) return "is not signed with a public-key algorithm that Pail accepts";
  if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWSSignatureVerificationFailed)
    return "is not signed with one of the identity provider's keys";
  return "cannot be verified";
}

function tokenRefused(problem: string): PailError {
  return new PailError("UNAUTHENTICATED", `The access token ${problem}.`);
}

function readClaim(payload: JWTPayload, name: string): unknown {
  if (Object.hasOwn(payload, name)) return payload[name];
  return name
    .split(".")
    .reduce<unknown>(
      (value, key) => (typeof value === "object" && value !== null ? Reflect.get(value, key) : undefined),
      payload,
    );
}

function isUsableName(value: unknown): value is string {
  return typeof value === "string" && value.length > 0 && value.length <= 255 && !textProblem(value);
}

function mapToGroup(value: string, { groupMap }: OidcSettings): string | undefined {
  if (groupMap) return Object.hasOwn(groupMap, value) ? groupMap[value] : undefined;
  // At many providers anyone can create a group with any name, so only an explicit map may lead to `admins`.
  return value === ADMIN_GROUP ? undefined : value;
}
