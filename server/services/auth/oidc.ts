import { errors, type JWTPayload, type JWTVerifyGetKey, type JWTVerifyOptions, jwtVerify } from "jose";
import { PailError } from "../../core/errors.js";
import { textProblem } from "../../core/storable.js";
import { ADMIN_GROUP } from "../../policy/catalog/predefined-policies.js";
import { providerKeys } from "./oidc-keys.js";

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

const CLAIM_PROBLEMS: Readonly<Record<string, string>> = {
  iss: "is from another issuer",
  aud: "is for another audience",
  exp: "has expired",
  nbf: "is not valid yet",
};

export function accessTokenVerifier(settings: OidcSettings): VerifyAccessToken {
  const { issuer, audience, groupsClaim = "groups", nameClaim = "sub" } = settings;
  const keys = providerKeys(issuer, settings.jwksUrl);
  const options = { issuer, audience, algorithms: ALGORITHMS, requiredClaims: ["exp", "sub"], clockTolerance: 5 };
  return async (token) => {
    const payload = await verify(token, keys, options).catch((error: unknown) => {
      throw error instanceof PailError ? error : refused(problemOf(error));
    });
    // Its holder would have to prove that they have the key, and Pail asks for no such proof.
    if (payload.cnf !== undefined) throw refused("is bound to a key, and Pail takes only bearer tokens");
    const name = claim(payload, nameClaim);
    if (!isName(payload.sub)) throw refused('has no usable "sub" claim');
    if (!isName(name)) throw refused(`has no usable "${nameClaim}" claim`);
    const groups = [claim(payload, groupsClaim)]
      .flat()
      .filter(isName)
      .flatMap((value) => groupFor(value, settings) ?? []);
    // No local user's name has a colon.
    return { id: `oidc:${payload.sub}`, name: `oidc:${name}`, groups: [...new Set(groups)].sort() };
  };
}

async function verify(token: string, keys: JWTVerifyGetKey, options: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, keys, options)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    // A token without a key id may be signed with any key of a rotation.
    for await (const key of error) {
      const verified = await jwtVerify(token, key, options).catch((failure: unknown) => {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      });
      if (verified) return verified.payload;
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

/** Never jose's own message, which can quote the token, and would carry that into the audit trail. */
function problemOf(error: unknown): string {
  if (error instanceof errors.JWTExpired || error instanceof errors.JWTClaimValidationFailed)
    return (error.reason === "check_failed" && CLAIM_PROBLEMS[error.claim]) || `has no usable "${error.claim}" claim`;
  if (error instanceof errors.JOSEAlgNotAllowed) return "is not signed with a public-key algorithm that Pail accepts";
  if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWSSignatureVerificationFailed)
    return "is not signed with one of the identity provider's keys";
  return "cannot be verified";
}

function refused(problem: string): PailError {
  return new PailError("UNAUTHENTICATED", `The access token ${problem}.`);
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
  return value === ADMIN_GROUP ? undefined : value;
}
