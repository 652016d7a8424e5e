/** Plans the steps of `pail apply` for groups, users, memberships and bindings. */

import { ADMIN_GROUP, ADMIN_USER } from "../../policy/catalog/predefined-policies.js";
import type { Prisma } from "../../store/generated/prisma/client.js";
import type { Transaction } from "../../store/postgres/database.js";
import { findBindings } from "../auth/load-access.js";
import {
  bindingState,
  bindPolicy,
  type NewBinding,
  readParameters,
  unbindPolicy,
  updateBinding,
} from "../iam/bindings.js";
import { createGroup, deleteGroup } from "../iam/groups.js";
import { changeGroups, createUser, deleteUser, leaveGroup } from "../iam/users.js";
import { type DesiredState, describeDifferences, type PlanStep, reconcile, sortedUnique } from "./step.js";

/**
 * A database filter that excludes `name` unless the workspace declares it. The first user and their group are how an
 * operator regains access, so a workspace that does not mention them must not prune them.
 */
function excludeUnlessDeclared(name: string, declared: readonly { name: string }[]): { name?: { not: string } } {
  return declared.some((item) => item.name === name) ? {} : { name: { not: name } };
}

/** Selects the bindings that are never pruned: those of the admin group, unless the workspace declares that group. */
export function protectedBindingsFilter({ groups }: DesiredState): Prisma.BindingWhereInput {
  return { group: { name: { in: groups.some(({ name }) => name === ADMIN_GROUP) ? [] : [ADMIN_GROUP] } } };
}

export async function planGroups(tx: Transaction, { groups }: DesiredState): Promise<PlanStep[]> {
  const existing = await tx.group.findMany({
    where: excludeUnlessDeclared(ADMIN_GROUP, groups),
    orderBy: { name: "asc" },
  });
  return reconcile(groups, existing, {
    kind: "group",
    create: (change, { name }) => createGroup(change, name),
    remove: deleteGroup,
  });
}

export async function planUsers(tx: Transaction, { users }: DesiredState): Promise<PlanStep[]> {
  const include = { memberships: { include: { group: true } } };
  const rows = await tx.user.findMany({
    where: excludeUnlessDeclared(ADMIN_USER, users),
    include,
    orderBy: { name: "asc" },
  });
  const existing = rows.map(({ name, memberships }) => ({
    name,
    groups: sortedUnique(memberships.map(({ group }) => group.name)),
  }));
  const wanted = new Map(users.map(({ name, groups }) => [name, sortedUnique(groups)]));
  const userSteps = reconcile(users, existing, {
    kind: "user",
    create: (change, { name, groups }) => createUser(change, name, groups ?? []),
    remove: deleteUser,
    summary: ({ groups }) => sortedUnique(groups).map((group) => `joins ${group}`),
    update({ name, groups }, user) {
      const added = sortedUnique(groups).filter((group) => !user.groups.includes(group));
      return {
        details: added.map((group) => `joins ${group}`),
        run: (change) => changeGroups(change, name, (current) => [...current, ...added]),
      };
    },
  });
  const membershipRemovals = existing.flatMap(({ name, groups }) =>
    groups
      .filter((group) => wanted.get(name)?.includes(group) === false)
      .map(
        (group): PlanStep => ({
          action: "DELETE",
          kind: "membership",
          name: `${name} in ${group}`,
          run: (change) => leaveGroup(change, name, group),
        }),
      ),
  );
  return [...userSteps, ...membershipRemovals];
}

/** A binding's boundaries and parameters, in a form that can be compared. */
interface NormalizedTerms {
  boundaries: string[];
  parameters: unknown;
}

function normalizeTerms({ boundaries, parameters }: Pick<NewBinding, "boundaries" | "parameters">): NormalizedTerms {
  return { boundaries: sortedUnique(boundaries), parameters: readParameters(parameters ?? null) ?? null };
}

function describeTerms({ boundaries, parameters }: NormalizedTerms): string[] {
  return [
    ...(parameters ? [`parameters: ${JSON.stringify(parameters)}`] : []),
    ...(boundaries.length > 0 ? [`boundaries: ${JSON.stringify(boundaries)}`] : []),
  ];
}

/**
 * Bindings have no name, so declared bindings are matched with existing ones in two passes:
 *
 *   1. A declared binding that equals an existing one needs no step.
 *   2. Any other updates an unmatched existing binding of the same group and policy, or else is created.
 *
 * For example, the server binds "Read logs" to "dev" with no boundary, and the workspace now adds the boundary
 * "staging". That is planned as an update. If it were created beside the old binding, which stays unless `prune` is
 * set, the group would keep its unrestricted access.
 */
export async function planBindings(tx: Transaction, desired: DesiredState): Promise<PlanStep[]> {
  const toComparable = <T extends NewBinding>(
    binding: T,
  ): T & { groupAndPolicy: string; name: string; terms: NormalizedTerms } => ({
    ...binding,
    groupAndPolicy: JSON.stringify([binding.group, binding.policy]),
    name: `${binding.policy} to ${binding.group}`,
    terms: normalizeTerms(binding),
  });
  const existing = (await findBindings(tx, { NOT: protectedBindingsFilter(desired) })).map((row) =>
    toComparable({ id: row.id, ...bindingState(row) }),
  );
  const unmatchedExisting = new Set(existing);
  type ComparableBinding = ReturnType<typeof toComparable<NewBinding>>;
  const areEqual = (wanted: ComparableBinding, other: ComparableBinding): boolean =>
    wanted.groupAndPolicy === other.groupAndPolicy && describeDifferences(other.terms, wanted.terms).length === 0;
  const unmatchedDeclared: ComparableBinding[] = [];
  for (const wanted of desired.bindings.map(toComparable)) {
    const same = existing.find((other) => areEqual(wanted, other));
    if (same) unmatchedExisting.delete(same);
    else if (!unmatchedDeclared.some((other) => areEqual(wanted, other))) unmatchedDeclared.push(wanted);
  }
  const kind = "binding";
  const steps = unmatchedDeclared.map((wanted): PlanStep => {
    const { name, terms } = wanted;
    const edited = [...unmatchedExisting].find(({ groupAndPolicy }) => groupAndPolicy === wanted.groupAndPolicy);
    if (!edited)
      return {
        action: "CREATE",
        kind,
        name,
        details: describeTerms(terms),
        run: (change) => bindPolicy(change, wanted),
      };
    unmatchedExisting.delete(edited);
    return {
      action: "UPDATE",
      kind,
      name,
      details: describeDifferences(edited.terms, terms),
      run: (change) => updateBinding(change, edited.id, terms),
    };
  });
  const removals = [...unmatchedExisting].map(
    ({ id, name, terms }): PlanStep => ({
      action: "DELETE",
      kind,
      name,
      details: describeTerms(terms),
      bindingId: id,
      run: (change) => unbindPolicy(change, id),
    }),
  );
  return [...steps, ...removals];
}
