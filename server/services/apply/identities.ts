import { ADMIN_GROUP, ADMIN_USER } from "../../policy/catalog/predefined-policies.js";
import type { Prisma } from "../../store/generated/prisma/client.js";
import type { Transaction } from "../../store/postgres/database.js";
import { findBindings } from "../auth/load-access.js";
import { bindPolicy, type NewBinding, readParameters, stateOf, unbindPolicy, updateBinding } from "../iam/bindings.js";
import { createGroup, deleteGroup } from "../iam/groups.js";
import { changeGroups, createUser, deleteUser, leaveGroup } from "../iam/users.js";
import { type Desired, differences, reconcile, type Step, sortedSet } from "./step.js";

/** The first user and their group are the way back in, so they are left alone unless the workspace declares them. */
function unlessUndeclared(name: string, declared: readonly { name: string }[]): { name?: { not: string } } {
  return declared.some((item) => item.name === name) ? {} : { name: { not: name } };
}

export function keptBindings({ groups }: Desired): Prisma.BindingWhereInput {
  return { group: { name: { in: groups.some(({ name }) => name === ADMIN_GROUP) ? [] : [ADMIN_GROUP] } } };
}

export async function planGroups(tx: Transaction, { groups }: Desired): Promise<Step[]> {
  const present = await tx.group.findMany({ where: unlessUndeclared(ADMIN_GROUP, groups), orderBy: { name: "asc" } });
  return reconcile(groups, present, {
    kind: "group",
    create: (change, { name }) => createGroup(change, name),
    remove: deleteGroup,
  });
}

export async function planUsers(tx: Transaction, { users }: Desired): Promise<Step[]> {
  const include = { memberships: { include: { group: true } } };
  const rows = await tx.user.findMany({
    where: unlessUndeclared(ADMIN_USER, users),
    include,
    orderBy: { name: "asc" },
  });
  const present = rows.map(({ name, memberships }) => ({
    name,
    groups: sortedSet(memberships.map(({ group }) => group.name)),
  }));
  const wanted = new Map(users.map(({ name, groups }) => [name, sortedSet(groups)]));
  const joining = reconcile(users, present, {
    kind: "user",
    create: (change, { name, groups }) => createUser(change, name, groups ?? []),
    remove: deleteUser,
    summary: ({ groups }) => sortedSet(groups).map((group) => `joins ${group}`),
    update({ name, groups }, user) {
      const added = sortedSet(groups).filter((group) => !user.groups.includes(group));
      return {
        details: added.map((group) => `joins ${group}`),
        run: (change) => changeGroups(change, name, (own) => [...own, ...added]),
      };
    },
  });
  const leaving = present.flatMap(({ name, groups }) =>
    groups
      .filter((group) => wanted.get(name)?.includes(group) === false)
      .map(
        (group): Step => ({
          action: "DELETE",
          kind: "membership",
          name: `${name} in ${group}`,
          run: (change) => leaveGroup(change, name, group),
        }),
      ),
  );
  return [...joining, ...leaving];
}

interface Terms {
  boundaries: string[];
  parameters: unknown;
}

function termsOf({ boundaries, parameters }: Pick<NewBinding, "boundaries" | "parameters">): Terms {
  return { boundaries: sortedSet(boundaries), parameters: readParameters(parameters ?? null) ?? null };
}

function describeTerms({ boundaries, parameters }: Terms): string[] {
  return [
    ...(parameters ? [`parameters: ${JSON.stringify(parameters)}`] : []),
    ...(boundaries.length > 0 ? [`boundaries: ${JSON.stringify(boundaries)}`] : []),
  ];
}

/**
 * Bindings have no name. Those that are alike pair off first; then one whose terms were edited pairs with what is
 * left for its group and policy. Were it added beside the old one, narrowing a binding would narrow nothing.
 */
export async function planBindings(tx: Transaction, desired: Desired): Promise<Step[]> {
  const entry = <T extends NewBinding>(binding: T): T & { pair: string; name: string; terms: Terms } => ({
    ...binding,
    pair: JSON.stringify([binding.group, binding.policy]),
    name: `${binding.policy} to ${binding.group}`,
    terms: termsOf(binding),
  });
  const present = (await findBindings(tx, { NOT: keptBindings(desired) })).map((row) =>
    entry({ id: row.id, ...stateOf(row) }),
  );
  const left = new Set(present);
  type Wanted = ReturnType<typeof entry<NewBinding>>;
  const alike = (wanted: Wanted, other: Wanted): boolean =>
    wanted.pair === other.pair && differences(other.terms, wanted.terms).length === 0;
  const unmatched: Wanted[] = [];
  for (const wanted of desired.bindings.map(entry)) {
    const same = present.find((other) => alike(wanted, other));
    if (same) left.delete(same);
    else if (!unmatched.some((other) => alike(wanted, other))) unmatched.push(wanted);
  }
  const kind = "binding";
  const steps = unmatched.map((wanted): Step => {
    const { name, terms } = wanted;
    const edited = [...left].find(({ pair }) => pair === wanted.pair);
    if (!edited)
      return {
        action: "CREATE",
        kind,
        name,
        details: describeTerms(terms),
        run: (change) => bindPolicy(change, wanted),
      };
    left.delete(edited);
    return {
      action: "UPDATE",
      kind,
      name,
      details: differences(edited.terms, terms),
      run: (change) => updateBinding(change, edited.id, terms),
    };
  });
  const removals = [...left].map(
    ({ id, name, terms }): Step => ({
      action: "DELETE",
      kind,
      name,
      details: describeTerms(terms),
      run: (change) => unbindPolicy(change, id),
    }),
  );
  return [...steps, ...removals];
}
