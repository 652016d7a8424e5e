/** Resolves the groups and the users of an account, and gives each group its bindings. */
import { quoted } from "../../core/errors.js";
import { parsePolicy } from "../../policy/syntax/parser.js";
import type { Account, AccountBinding, AccountUser, UnknownPart } from "./account.js";
import type { AccountDeclarations, BindingDeclaration, BindingSetDeclaration, Reference } from "./declarations.js";
import { describeLevel } from "./environments.js";
import { DeclarationIndex, type ResolveContext } from "./resolve-context.js";
import { reportDanglingReference } from "./resolve-texts.js";
import type { UnknownValue } from "./source-text.js";

interface Group {
  name: string;
  bindings: AccountBinding[];
}

export function resolveGroups(
  context: ResolveContext,
  declarations: AccountDeclarations,
  resolveBinding: (set: BindingSetDeclaration, binding: BindingDeclaration) => AccountBinding,
): Pick<Account, "groups" | "users" | "bindingsOfUnknownGroups"> {
  const index = DeclarationIndex.of(
    context,
    "group",
    declarations.groups,
    (_, name): Group => ({ name, bindings: [] }),
  );
  const groupsElsewhere = new Map<string, Group>();
  const bindingsOfUnknownGroups: AccountBinding[] = [];

  /** A group that the files only name is added to the account. Returns the reason if the group cannot be told. */
  function findGroup(reference: Reference): Group | UnknownValue {
    if (reference.kind === "unknown") return reference.unknown;
    if (reference.kind === "id")
      return index.byId.get(reference.id) ?? reportDanglingReference(context, "group", reference, index.byId.keys());
    const name = reference.kind === "name" ? reference.name : reference.uuid;
    const group = (reference.kind === "name" ? index.byName : index.byId).get(name) ?? groupsElsewhere.get(name);
    if (group) return group;
    const added = { name, bindings: [] };
    groupsElsewhere.set(name, added);
    return added;
  }

  const setsByGroupAndLevel = new Map<string, { group: Group; sets: BindingSetDeclaration[] }>();
  for (const set of declarations.bindingSets) {
    const group = findGroup(set.group);
    if ("reason" in group) {
      const subject = { kind: "bindings" as const, name: set.id, location: set.group.location };
      const why = { ...group, reason: `Its group is unknown. ${group.reason}` };
      const part = context.addUnknown({ ...subject, isReported: set.group.kind === "id" }, why);
      for (const binding of set.bindings) bindingsOfUnknownGroups.push(inDoubt(resolveBinding(set, binding), part));
      continue;
    }
    const key = JSON.stringify([group.name, set.level]);
    const entry = setsByGroupAndLevel.get(key) ?? { group, sets: [] };
    entry.sets.push(set);
    setsByGroupAndLevel.set(key, entry);
  }
  for (const { group, sets } of setsByGroupAndLevel.values()) {
    const conflict = sets.length > 1 ? reportOverwrittenBindings(context, group.name, sets) : undefined;
    for (const set of sets) {
      for (const declaration of set.bindings) {
        const binding = resolveBinding(set, declaration);
        group.bindings.push(conflict ? inDoubt(binding, conflict) : binding);
      }
    }
  }

  for (const { kind, id, location, group: reference, ...why } of declarations.unread) {
    const found = reference && findGroup(reference);
    const group = found && "name" in found ? found : undefined;
    const part = context.addUnknown({ kind, name: id, location, group: group?.name }, why);
    if (kind === "bindings" || kind === "module") (group?.bindings ?? bindingsOfUnknownGroups).push(anyBinding(part));
  }

  const users = DeclarationIndex.of(context, "user", declarations.users, ({ groups: references }, name) => {
    const user: AccountUser = { name, groups: [] };
    const names = new Set<string>();
    for (const reference of references) {
      const { location } = reference;
      const group = findGroup(reference);
      if ("reason" in group) {
        // With several unknown groups, the identity has to change when any one of them does.
        const identity = group.identity && `${user.unknown?.identity ?? ""} ${group.identity}`;
        const why = { ...group, identity, reason: `One of the user's groups is unknown. ${group.reason}` };
        user.unknown = context.addUnknown({ kind: "user", name, location, isReported: reference.kind === "id" }, why);
        continue;
      }
      names.add(group.name);
      if (group.bindings.length > 0 || groupsElsewhere.get(group.name) !== group) continue;
      const reason = "Users are in this group, but its bindings are not in these files.";
      const why = { reason, remedy: "Declare the group and its bindings.", identity: `group ${group.name}` };
      group.bindings.push(anyBinding(context.addUnknown({ kind: "group", name: group.name, location }, why)));
    }
    return { ...user, groups: [...names] };
  });
  return { groups: [...index.values, ...groupsElsewhere.values()], users: users.values, bindingsOfUnknownGroups };
}

/** Dynatrace keeps one list of bindings for each group and level, so the resource that is applied last wins. */
function reportOverwrittenBindings(
  context: ResolveContext,
  group: string,
  sets: readonly BindingSetDeclaration[],
): UnknownPart | undefined {
  const [first, ...others] = sets;
  if (!first) return undefined;
  const subject = `${quoted(group)} ${describeLevel(first.level)}`;
  const remedy = "Put all of the group's policies for that level in one of them, and remove the other.";
  for (const { id, location } of others) {
    const message = `${first.id} and ${id} both set the bindings of the group ${subject}, so each overwrites the other whenever it is applied. ${remedy}`;
    context.report("overwritten-bindings", "warning", location, message);
  }
  return context.addUnknown(
    { kind: "bindings", name: sets.map(({ id }) => id).join(" and "), location: first.location, isReported: true },
    { reason: "They overwrite each other, and either may win.", remedy, identity: "overwritten" },
  );
}

function inDoubt(binding: AccountBinding, cause: UnknownPart): AccountBinding {
  return { ...binding, mayNotApply: true, dependsOn: [...binding.dependsOn, cause] };
}

/** Stands for any bindings at all, in every environment. */
export function anyBinding(cause: UnknownPart): AccountBinding {
  const policy = { name: cause.name, syntax: parsePolicy(""), isOpaque: true, unknown: cause };
  const level = { kind: "account" as const };
  return { policy, boundaries: [], parameters: {}, level, location: cause.location, dependsOn: [cause] };
}
