/** Turns the groups claim of an access token into the names of Pail's groups, and says why if there are none. */

import type { JWTPayload } from "jose";
import { quoted } from "../../core/errors.js";
import { isObject, textProblem } from "../../core/storable.js";
import { ADMIN_GROUP } from "../../policy/catalog/predefined-policies.js";
import { findClaims } from "./oidc-claims.js";

export interface GroupSettings {
  issuer: string;
  /** The default is `groups`. Dots in it can select nested claims. */
  groupsClaim?: string;
  /** Maps claim values to Pail's groups. Without a map, each value except `admins` names the group directly. */
  groupMap?: Readonly<Record<string, string>>;
}

export interface TokenGroups {
  /** Pail need not have groups of these names. */
  groups: string[];
  /** Why the token gives no group, or not the one that it seems to give. */
  warning?: string;
}

const KEYCLOAK_ISSUER = /\/realms\/[^/]+$/;
const TOP_LEVEL_GROUP_PATH = /^\/([^/]+)$/;
const MAX_LISTED_VALUES = 5;

export function readGroups(payload: JWTPayload, settings: GroupSettings): TokenGroups {
  const { groupsClaim = "groups", groupMap } = settings;
  const claim = `the claim ${quoted(groupsClaim)}`;
  const noGroups = (warning: string): TokenGroups => ({ groups: [], warning });
  const found = findClaims(payload, groupsClaim);
  if (found.length === 0) return noGroups(explainMissingClaim(payload, groupsClaim));
  if (found.length > 1) return noGroups(`The dots in ${claim} can be read in several ways, so it gives no groups.`);
  const values = found.flat().filter((value): value is string => typeof value === "string" && !textProblem(value));
  if (values.length === 0) return noGroups(`The token lists no group names in ${claim}.`);

  const spellings = values.map((value) => spellingsOf(value, settings));
  if (groupMap) {
    const keys = spellings.flatMap((names) => names.find((name) => Object.hasOwn(groupMap, name)) ?? []);
    if (keys.length > 0) return { groups: sortedOnce(keys.flatMap((key) => groupMap[key] ?? [])) };
    return noGroups(`PAIL_OIDC_GROUP_MAP has no entry that equals a value of ${claim}: ${listValues(values)}.`);
  }
  // At many providers anyone can create a group with any name, so only an explicit map may lead to `admins`.
  const groups = sortedOnce(spellings.flat().filter((name) => name !== ADMIN_GROUP));
  if (!spellings.flat().includes(ADMIN_GROUP)) return { groups };
  return { groups, warning: `The token names the group "${ADMIN_GROUP}", which only PAIL_OIDC_GROUP_MAP can give.` };
}

/** The warning for a token whose groups all do not exist in Pail. */
export function explainUnknownGroups(groups: readonly string[]): string {
  return `Pail has no group with one of these names: ${listValues(groups)}. Create one, or set PAIL_OIDC_GROUP_MAP.`;
}

/**
 * Keycloak gives a group as its path, so there `/shop` also stands for `shop`. A subgroup such as `/guests/shop` has no
 * other spelling, because its name is not unique. At other providers, `/shop` and `shop` are different groups.
 */
function spellingsOf(value: string, { issuer }: GroupSettings): string[] {
  const name = KEYCLOAK_ISSUER.test(issuer) ? TOP_LEVEL_GROUP_PATH.exec(value)?.[1] : undefined;
  return name === undefined ? [value] : [value, name];
}

function explainMissingClaim(payload: JWTPayload, name: string): string {
  // Entra ID marks a group overage with a distributed claim, or in the implicit flow with `hasgroups`.
  const isDistributed = isObject(payload._claim_names) && Object.hasOwn(payload._claim_names, name);
  if (isDistributed || (name === "groups" && payload.hasgroups))
    return "The identity provider left the groups out of the token, as Entra ID does for a user with more than 200 (group overage). Pail does not fetch them. Have the provider send only the groups that are assigned to the application, or use app roles.";
  return `The token has no claim ${quoted(name)}. Have the identity provider add it to access tokens, or set PAIL_OIDC_GROUPS_CLAIM.`;
}

function sortedOnce(names: readonly string[]): string[] {
  return [...new Set(names)].sort();
}

function listValues(values: readonly string[]): string {
  const more = values.length - MAX_LISTED_VALUES;
  return values.slice(0, MAX_LISTED_VALUES).map(quoted).join(", ") + (more > 0 ? ` and ${more} more` : "");
}
