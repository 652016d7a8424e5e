/** Single sign-on: verifies an OpenID Connect provider's access token, and reads the user and their groups from it. */

import { errors, type JWTPayload, type JWTVerifyGetKey, type JWTVerifyOptions, jwtVerify } from "jose";
import { PailError } from "../../core/errors.js";
import { textProblem } from "../../core/storable.js";
import { findClaims } from "./oidc-claims.js";
import { type GroupSettings, readGroups, type TokenGroups } from "./oidc-groups.js";
import { createSigningKeyResolver } from "./oidc-keys.js";

export interface OidcSettings extends GroupSettings {
  audience: string;
  /** The claim that must name the audience. The default is `aud`. Amazon Cognito's access tokens need `client_id`. */
  audienceClaim?: "aud" | "client_id";
  /** The URL of the signing keys. The default is the one that the issuer's discovery document names. */
  jwksUrl?: string;
  /** The default is `sub`. */
  nameClaim?: string;
}

export interface SignedOnUser extends TokenGroups {
  id: string;
  name: string;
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
  const { issuer, audience, audienceClaim = "aud", nameClaim = "sub" } = settings;
  const keys = createSigningKeyResolver(issuer, settings.jwksUrl);
  const options = {
    issuer,
    audience: audienceClaim === "aud" ? audience : undefined,
    algorithms: ALGORITHMS,
    requiredClaims: ["exp", "sub"],
    clockTolerance: 5,
  };
  return async (token) => {
    const payload = await verify(token, keys, options).catch((error: unknown) => {
      throw error instanceof PailError ? error : tokenRefused(describeFailure(error));
    });
    if (audienceClaim === "client_id") checkCognitoClient(payload, audience);
    // A token with a `cnf` claim is valid only with proof that its holder has a certain key, which Pail does not check.
    if (payload.cnf !== undefined) throw tokenRefused("is bound to a key, and Pail takes only bearer tokens");
    const [name, ...otherNames] = findClaims(payload, nameClaim);
    if (!isUsableName(payload.sub)) throw tokenRefused('has no usable "sub" claim');
    if (!isUsableName(name) || otherNames.length > 0) throw tokenRefused(`has no usable "${nameClaim}" claim`);
    // A local user's name cannot contain a colon, so the prefix keeps the two kinds of user apart.
    return { id: `oidc:${payload.sub}`, name: `oidc:${name}`, ...readGroups(payload, settings) };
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

/**
 * Cognito's access tokens name their app client and have no audience. `token_use` tells them from its ID tokens, and
 * from other providers' tokens, in which `client_id` says nothing about whom the token is for.
 */
function checkCognitoClient({ client_id: client, token_use: use, aud }: JWTPayload, audience: string): void {
  if (use !== "access") throw tokenRefused('lacks the claim "token_use": "access", which Amazon Cognito sets');
  if (client !== audience) throw tokenRefused("is for another client");
  if (aud !== undefined && ![aud].flat().includes(audience)) throw tokenRefused("is for another audience");
}

/** Completes "The access token …". jose's own message can quote the token, so it must not reach the audit trail. */
function describeFailure(error: unknown): string {
  if (error instanceof errors.JWTClaimValidationFailed && error.claim === "aud" && error.reason === "missing")
    return 'has no usable "aud" claim. For Amazon Cognito, set PAIL_OIDC_AUDIENCE_CLAIM to client_id';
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

function isUsableName(value: unknown): value is string {
  return typeof value === "string" && value.length > 0 && value.length <= 255 && !textProblem(value);
}
