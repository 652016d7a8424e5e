/** Works out, without changing anything, what decides access on the server before and after a plan. */

import { notFound } from "../../core/errors.js";
import type { Binding } from "../../policy/access/bind.js";
import type { FieldsetDefinition } from "../../policy/access/levels.js";
import type { AccessModel } from "../../policy/analysis/access-model.js";
import { type BucketDefinition, canonicalBucketName, DEFAULT_RETENTION_DAYS } from "../../policy/catalog/buckets.js";
import { CATALOG } from "../../policy/catalog/catalog.js";
import { ADMIN_GROUP, ADMIN_USER } from "../../policy/catalog/predefined-policies.js";
import type { Transaction } from "../../store/postgres/database.js";
import { findBindings } from "../auth/load-access.js";
import { bindingState, type NewBinding, readParameters } from "../iam/bindings.js";
import { parsePredefinedPolicy, parseValidBoundary, parseValidPolicy } from "../iam/policy-texts.js";
import { type DesiredState, type PlanStep, sortedUnique } from "./step.js";

/** Everything on a server that decides access, as plain data. */
export interface AccessState {
  environmentId: string | undefined;
  buckets: readonly (BucketDefinition & { isCustom: boolean })[];
  fieldsets: readonly FieldsetDefinition[];
  policies: readonly { name: string; statements: string; predefined?: boolean }[];
  boundaries: readonly { name: string; conditions: string }[];
  groups: readonly { name: string }[];
  users: readonly { name: string; groups: readonly string[] }[];
  /** A binding that is not stored yet has no id. */
  bindings: readonly (NewBinding & { id?: string })[];
}

export async function loadAccessState(tx: Transaction): Promise<AccessState> {
  const orderBy = { name: "asc" } as const;
  const buckets = await tx.bucket.findMany({ orderBy });
  const users = await tx.user.findMany({ orderBy, include: { memberships: { include: { group: true } } } });
  return {
    environmentId: (await tx.environment.findFirstOrThrow()).levelId,
    buckets: buckets.map(({ name, tableName, retentionDays, includedQueryDays, kind }) => ({
      name,
      table: tableName,
      retentionDays,
      includedQueryDays,
      isCustom: kind === "CUSTOM",
    })),
    fieldsets: await tx.fieldset.findMany({
      orderBy,
      select: { name: true, fields: true, tables: true, buckets: true },
    }),
    policies: await tx.policy.findMany({ orderBy, select: { name: true, statements: true, predefined: true } }),
    boundaries: await tx.boundary.findMany({ orderBy, select: { name: true, conditions: true } }),
    groups: await tx.group.findMany({ orderBy, select: { name: true } }),
    users: users.map(({ name, memberships }) => ({
      name,
      groups: sortedUnique(memberships.map(({ group }) => group.name)),
    })),
    bindings: (await findBindings(tx, {})).map((row) => ({ id: row.id, ...bindingState(row) })),
  };
}

/**
 * The workspace as `pail test` sees it. It takes from the server only the built-in buckets, and the texts of policies
 * and boundaries, which grant nothing unless they are bound.
 */
export function declaredState(present: AccessState, desired: DesiredState): AccessState {
  return {
    environmentId: desired.environmentId ?? undefined,
    buckets: [
      ...present.buckets.filter(({ isCustom }) => !isCustom),
      ...desired.buckets.map((bucket) => ({
        ...bucket,
        retentionDays: bucket.retentionDays ?? DEFAULT_RETENTION_DAYS,
        isCustom: true,
      })),
    ],
    fieldsets: desired.fieldsets.map(({ name, fields, tables, buckets }) => ({
      name,
      fields,
      tables: tables ?? [],
      buckets: buckets?.map(canonicalBucketName) ?? [],
    })),
    policies: mergeByName(desired.policies, present.policies),
    boundaries: mergeByName(desired.boundaries, present.boundaries),
    groups: desired.groups,
    users: desired.users.map(({ name, groups }) => ({ name, groups: sortedUnique(groups) })),
    bindings: desired.bindings,
  };
}

/** The server after a plan that prunes. It has the workspace, and the first user and group unless they are declared. */
export function prunedState(present: AccessState, declared: AccessState): AccessState {
  const groups = mergeByName(
    declared.groups,
    present.groups.filter(({ name }) => name === ADMIN_GROUP),
  );
  const groupNames = new Set(groups.map(({ name }) => name));
  const admin = present.users
    .filter(({ name }) => name === ADMIN_USER)
    .map((user) => ({ ...user, groups: user.groups.filter((group) => groupNames.has(group)) }));
  const declaresAdminGroup = declared.groups.some(({ name }) => name === ADMIN_GROUP);
  const adminBindings = declaresAdminGroup ? [] : present.bindings.filter(({ group }) => group === ADMIN_GROUP);
  return {
    ...declared,
    environmentId: declared.environmentId ?? present.environmentId,
    groups,
    users: mergeByName(declared.users, admin),
    bindings: [...declared.bindings, ...adminBindings],
  };
}

/** The server after a plan that leaves out the removals in `kept`. */
export function unprunedState(present: AccessState, pruned: AccessState, kept: readonly PlanStep[]): AccessState {
  const keptBindingIds = new Set(kept.flatMap(({ bindingId }) => bindingId ?? []));
  const presentGroups = new Map(present.users.map(({ name, groups }) => [name, groups]));
  return {
    ...pruned,
    buckets: mergeByName(pruned.buckets, present.buckets),
    fieldsets: mergeByName(pruned.fieldsets, present.fieldsets),
    groups: mergeByName(pruned.groups, present.groups),
    users: mergeByName(pruned.users, present.users).map(({ name, groups }) => ({
      name,
      groups: sortedUnique([...groups, ...(presentGroups.get(name) ?? [])]),
    })),
    bindings: [...pruned.bindings, ...present.bindings.filter(({ id }) => id !== undefined && keptBindingIds.has(id))],
  };
}

/**
 * Parses the policies and boundaries that are bound, and throws a PailError if a binding is not valid. `beforeParsing`
 * is awaited for each text, so that the caller can account for the work and let other requests run.
 */
export async function toAccessModel(
  state: AccessState,
  beforeParsing: (text: string) => Promise<void>,
): Promise<AccessModel> {
  const policyNames = new Set(state.bindings.map(({ policy }) => policy));
  const policies = new Map<string, Binding["policy"]>();
  for (const { name, statements, predefined } of state.policies.filter(({ name }) => policyNames.has(name))) {
    await beforeParsing(statements);
    policies.set(name, { name, syntax: (predefined ? parsePredefinedPolicy : parseValidPolicy)(statements) });
  }
  const boundaryNames = new Set(state.bindings.flatMap(({ boundaries }) => boundaries ?? []));
  const boundaries = new Map<string, NonNullable<Binding["boundaries"]>[number]>();
  for (const { name, conditions } of state.boundaries.filter(({ name }) => boundaryNames.has(name))) {
    await beforeParsing(conditions);
    boundaries.set(name, { name, syntax: parseValidBoundary(conditions) });
  }

  const groups = new Map(state.groups.map(({ name }): [string, Binding[]] => [name, []]));
  for (const binding of state.bindings) {
    const groupBindings = groups.get(binding.group) ?? [];
    groups.set(binding.group, groupBindings);
    groupBindings.push({
      group: binding.group,
      policy: lookUp(policies, "policy", binding.policy),
      boundaries: sortedUnique(binding.boundaries).map((name) => lookUp(boundaries, "boundary", name)),
      parameters: readParameters(binding.parameters ?? null),
    });
  }
  return {
    environmentId: state.environmentId,
    storage: { buckets: state.buckets, fieldsets: state.fieldsets },
    catalog: CATALOG,
    groups: [...groups].map(([name, bindings]) => ({ name, bindings })),
    users: state.users,
  };
}

function lookUp<T>(items: ReadonlyMap<string, T>, kind: string, name: string): T {
  const item = items.get(name);
  if (item === undefined) throw notFound(kind, name);
  return item;
}

/** Returns the `preferred` items, followed by those of the `others` that have another name. */
export function mergeByName<T extends { name: string }>(preferred: readonly T[], others: readonly T[]): T[] {
  const names = new Set(preferred.map(({ name }) => name));
  return [...preferred, ...others.filter(({ name }) => !names.has(name))];
}
