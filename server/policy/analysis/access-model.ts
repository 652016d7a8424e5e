import { type Binding, buildAccess } from "../access/bind.js";
import type { Access, Subject } from "../access/grant.js";
import type { Storage } from "../access/scope.js";
import type { Catalog } from "../catalog/catalog.js";
import { ADMIN_GROUP, ADMIN_USER, PREDEFINED_POLICIES } from "../catalog/predefined-policies.js";
import type { ParsedPolicy } from "../syntax/ast.js";
import { parsePolicy } from "../syntax/parser.js";

/** Everything that decides who may do what, which is the input of every analysis. A loaded workspace is one. */
export interface AccessModel {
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

export function predefinedPolicy(name: string): { name: string; syntax: ParsedPolicy } | undefined {
  const found = PREDEFINED_POLICIES.find((policy) => policy.name === name);
  return found && { name, syntax: parsePolicy(found.statements) };
}

/**
 * A group's bindings. Unless the model lists the admin group, that group has the bindings that a new server gives it.
 */
export function groupBindings(environment: AccessModel, group: string): readonly Binding[] {
  const listed = environment.groups.find(({ name }) => name === group);
  if (listed || group !== ADMIN_GROUP) return listed?.bindings ?? [];
  const policies = ["Manage environment", "Read all data"].flatMap((name) => predefinedPolicy(name) ?? []);
  return policies.map((policy) => ({ group, policy }));
}

/** A user who is not listed has no access, except for the admin user, who is then in the admin group. */
export function userAccess(environment: AccessModel, user: string): Access {
  const listed = environment.users.find(({ name }) => name === user);
  return buildMemberAccess(environment, user, listed?.groups ?? (user === ADMIN_USER ? [ADMIN_GROUP] : []));
}

/** The access of a member who is in no other group. */
export function groupAccess(environment: AccessModel, group: string): Access {
  return buildMemberAccess(environment, ANY_MEMBER, [group]);
}

function buildMemberAccess(environment: AccessModel, name: string, groups: readonly string[]): Access {
  const subject: Subject = { name, groups, environmentId: environment.environmentId ?? DEFAULT_ENVIRONMENT_ID };
  const bindings = groups.flatMap((group) => groupBindings(environment, group));
  return buildAccess(subject, bindings, environment.catalog);
}
