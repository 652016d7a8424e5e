import type { Binding } from "../access/bind.js";
import type { Subject } from "../access/grant.js";
import type { FieldsetDefinition } from "../access/levels.js";
import type { Storage } from "../access/scope.js";
import { type BucketDefinition, builtInBuckets } from "../catalog/buckets.js";
import { builtInFieldsets } from "../catalog/built-in-fieldsets.js";
import type { Catalog } from "../catalog/catalog.js";
import { ADMIN_GROUP, ADMIN_USER, predefinedPolicies, predefinedPolicyNames } from "../catalog/predefined-policies.js";
import type { Target } from "../catalog/target.js";
import type { ParsedPolicy } from "../syntax/ast.js";
import { parsePolicy } from "../syntax/parser.js";
import { type AnalyzedAccess, buildAnalyzedAccess } from "./other-reading.js";

/** Everything that decides who may do what, which is the input of every analysis. A loaded workspace is one. */
export interface AccessModel {
  /** The system that the analyses reason about. The default is a Pail server. */
  target?: Target;
  /** The buckets, including the built-in ones, and the fieldsets. */
  storage: Storage;
  catalog: Catalog;
  environmentId?: string;
  groups: readonly { name: string; bindings: readonly Binding[] }[];
  users: readonly { name: string; groups: readonly string[] }[];
}

export const DEFAULT_ENVIRONMENT_ID = "pail";

/** The user name to use when a group is analysed rather than a user. No real user's name contains a colon. */
export const ANY_MEMBER = "<global:userId>";

/** Adds the target's built-in buckets and fieldsets to the custom ones. */
export function storageFor(
  target: Target | undefined,
  buckets: readonly BucketDefinition[] = [],
  fieldsets: readonly FieldsetDefinition[] = [],
): Storage {
  return { buckets: [...builtInBuckets(target), ...buckets], fieldsets: [...builtInFieldsets(target), ...fieldsets] };
}

export interface ParsedPredefinedPolicy {
  name: string;
  syntax: ParsedPolicy;
  /** Present for one of Dynatrace's policies whose statements Pail does not know. Its syntax is then empty. */
  unknown?: true;
  /** The policy with the statements added that it may also have, if there are any. */
  widestSyntax?: ParsedPolicy;
}

/** Dynatrace writes both "Read logs" and "Read Logs", so the names of its policies match in any letter case. */
export function predefinedPolicy(writtenName: string, target?: Target): ParsedPredefinedPolicy | undefined {
  const name = predefinedPolicyNames(target).find((known) =>
    target === "grail" ? known.toLowerCase() === writtenName.toLowerCase() : known === writtenName,
  );
  if (name === undefined) return undefined;
  const found = predefinedPolicies(target).find((policy) => policy.name === name);
  if (!found) return { name, syntax: parsePolicy(""), unknown: true };
  const { statements, unconfirmedStatements } = found;
  return {
    name,
    syntax: parsePolicy(statements),
    ...(unconfirmedStatements && { widestSyntax: parsePolicy(statements + unconfirmedStatements) }),
  };
}

/** Whether the admin group and the admin user exist even if the model does not list them, as on a Pail server. */
export function hasBuiltInAdmin({ target }: Pick<AccessModel, "target">): boolean {
  return target !== "grail";
}

/**
 * A group's bindings. Unless the model lists the admin group, that group has the bindings that a new server gives it.
 */
export function groupBindings(environment: AccessModel, group: string): readonly Binding[] {
  const listed = environment.groups.find(({ name }) => name === group);
  if (listed || group !== ADMIN_GROUP || !hasBuiltInAdmin(environment)) return listed?.bindings ?? [];
  const policies = ["Manage environment", "Read all data"].flatMap((name) => predefinedPolicy(name) ?? []);
  return policies.map((policy) => ({ group, policy }));
}

/** A user who is not listed has no access, except for the admin user, who is then in the admin group. */
export function userAccess(environment: AccessModel, user: string): AnalyzedAccess {
  const listed = environment.users.find(({ name }) => name === user);
  const isBuiltInAdmin = user === ADMIN_USER && hasBuiltInAdmin(environment);
  return buildMemberAccess(environment, user, listed?.groups ?? (isBuiltInAdmin ? [ADMIN_GROUP] : []));
}

/** The access of a member who is in no other group. */
export function groupAccess(environment: AccessModel, group: string): AnalyzedAccess {
  return buildMemberAccess(environment, ANY_MEMBER, [group]);
}

function buildMemberAccess(environment: AccessModel, name: string, groups: readonly string[]): AnalyzedAccess {
  const subject: Subject = { name, groups, environmentId: environment.environmentId ?? DEFAULT_ENVIRONMENT_ID };
  const bindings = groups.flatMap((group) => groupBindings(environment, group));
  return buildAnalyzedAccess(subject, bindings, environment);
}
