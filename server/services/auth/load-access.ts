/** Loads a user's bindings from the database, and builds the Access that the policy evaluator works on. */

import { type Binding, buildAccess } from "../../policy/access/bind.js";
import type { BindingParameters } from "../../policy/access/fill.js";
import type { Access } from "../../policy/access/grant.js";
import type { Prisma } from "../../store/generated/prisma/client.js";
import type { Transaction } from "../../store/postgres/database.js";
import { parsePredefinedPolicy, parseValidBoundary, parseValidPolicy } from "../iam/policy-texts.js";

export const BINDING_RELATIONS = {
  group: true,
  policy: true,
  boundaries: { include: { boundary: true }, orderBy: { boundary: { name: "asc" } } },
} as const satisfies Prisma.BindingInclude;

export type BindingWithRelations = Prisma.BindingGetPayload<{ include: typeof BINDING_RELATIONS }>;

export function findBindings(tx: Transaction, where: Prisma.BindingWhereInput): Promise<BindingWithRelations[]> {
  return tx.binding.findMany({ where, include: BINDING_RELATIONS, orderBy: [{ createdAt: "asc" }, { id: "asc" }] });
}

export function parseBinding({ group, policy, boundaries, parameters }: BindingWithRelations): Binding {
  const parse = policy.predefined ? parsePredefinedPolicy : parseValidPolicy;
  return {
    group: group.name,
    policy: { name: policy.name, syntax: parse(policy.statements) },
    boundaries: boundaries.map(({ boundary }) => ({
      name: boundary.name,
      syntax: parseValidBoundary(boundary.conditions),
    })),
    parameters: (parameters ?? {}) as BindingParameters,
  };
}

/** Builds the access of a user called `name`, who is a member of the groups that `where` selects. */
export async function loadAccess(
  tx: Transaction,
  name: string,
  where: Prisma.GroupWhereInput,
  environmentId: string,
): Promise<Access> {
  const groups = await tx.group.findMany({ where, orderBy: { name: "asc" } });
  const bindings = await findBindings(tx, { groupId: { in: groups.map(({ id }) => id) } });
  return buildAccess({ name, groups: groups.map((group) => group.name), environmentId }, bindings.map(parseBinding));
}

export function loadUserAccess(
  tx: Transaction,
  user: { id: string; name: string },
  environmentId: string,
): Promise<Access> {
  return loadAccess(tx, user.name, { members: { some: { userId: user.id } } }, environmentId);
}
