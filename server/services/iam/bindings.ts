/** A binding gives a policy to a group. Its terms are the policy's parameters and the boundaries that restrict it. */

import { isDeepStrictEqual } from "node:util";
import { badInput, forbidden, notFound, quoted } from "../../core/errors.js";
import { checkText } from "../../core/storable.js";
import { checkBinding } from "../../policy/access/bind.js";
import { decidePermission, possiblyAllowed, type RequestAttributes } from "../../policy/access/decide.js";
import type { BindingParameters } from "../../policy/access/fill.js";
import { Prisma } from "../../store/generated/prisma/client.js";
import { BINDING_RELATIONS, type BindingWithRelations, findBindings, parseBinding } from "../auth/load-access.js";
import { auditQuery, authorizeQuery, hasPermission, requirePermission } from "../auth/permissions.js";
import type { Change } from "../change.js";
import { conflict, findIfValidName, findOrThrow } from "../named-objects.js";
import { type Caller, requireCaller, type Session } from "../session.js";

/** In an update, a property that is absent keeps its current value. */
export interface BindingTerms {
  boundaries?: readonly string[] | null;
  parameters?: unknown;
}

export interface NewBinding extends BindingTerms {
  group: string;
  policy: string;
}

type Named = { id?: string; name: string };

/** The attributes that a policy's conditions can test on a binding. Each matches both the id and the name. */
function bindingAttributes({ group, policy }: { group: Named; policy: Named }): RequestAttributes {
  const idAndName = ({ id, name }: Named): Set<string> => new Set([id ?? name, name]);
  return { "iam:boundGroup": idAndName(group), "iam:policyUuid": idAndName(policy) };
}

/** Lists the bindings that `where` selects and the caller may read. */
export async function listBindings(session: Session, where: Prisma.BindingWhereInput): Promise<BindingWithRelations[]> {
  const { access } = requireCaller(session);
  const now = Date.now();
  if (!possiblyAllowed(access, "iam:bindings:read", now))
    throw forbidden("query bindings", ["iam:bindings:read"], access);
  const decisions = (await findBindings(session.db.prisma, where)).map((binding) => ({
    binding,
    ...decidePermission(access, "iam:bindings:read", bindingAttributes(binding), now),
  }));
  const readable = decisions.filter(({ allowed }) => allowed);
  auditQuery(session, "bindings", [...new Set(readable.flatMap(({ grants }) => grants))]);
  return readable.map(({ binding }) => binding);
}

/** Returns a binding's group. Callers may see their own groups; any other needs `pail:identities:read`. */
export function readBindingGroup(session: Session, { group }: BindingWithRelations): BindingWithRelations["group"] {
  if (!requireCaller(session).access.subject.groups.includes(group.name))
    authorizeQuery(session, "pail:identities:read", "groups");
  return group;
}

export async function bindPolicy(change: Change, input: NewBinding): Promise<BindingWithRelations> {
  const { tx, caller, record } = change;
  const group = await findIfValidName(input.group, () => tx.group.findUnique({ where: { name: input.group } }));
  const policy = await findIfValidName(input.policy, () => tx.policy.findUnique({ where: { name: input.policy } }));
  // Check the permission before reporting NOT_FOUND, so that a refusal does not reveal what exists.
  requirePermission(
    caller,
    "iam:bindings:write",
    "bind this policy to this group",
    bindingAttributes({ group: group ?? { name: input.group }, policy: policy ?? { name: input.policy } }),
  );
  if (!group) throw notFound("group", input.group);
  if (!policy) throw notFound("policy", input.policy);
  const { id } = await tx.binding.create({ data: { groupId: group.id, policyId: policy.id } });
  const binding = await setTerms(change, id, input);
  await record({ type: "binding.create", object: id, after: bindingState(binding) });
  return binding;
}

export async function updateBinding(change: Change, id: string, terms: BindingTerms): Promise<BindingWithRelations> {
  const before = await findBindingToChange(change, id);
  const after = await setTerms(change, id, terms);
  await change.record({ type: "binding.update", object: id, before: bindingState(before), after: bindingState(after) });
  return after;
}

export async function unbindPolicy(change: Change, id: string): Promise<void> {
  const before = await findBindingToChange(change, id);
  await change.tx.binding.delete({ where: { id } });
  await change.record({ type: "binding.delete", object: id, before: bindingState(before) });
}

/**
 * Call this after editing a policy or a boundary. Before the change commits, it checks that each binding that `where`
 * selects still has exactly the parameters that it needs.
 */
export function checkBindingsBeforeCommit({ tx, checkAtEnd }: Change, where: Prisma.BindingWhereInput): void {
  checkAtEnd(async () => {
    // Leave the group out of any error, because the editor may not be allowed to know where the policy is bound.
    for (const binding of await findBindings(tx, where)) checkBinding({ ...parseBinding(binding), group: undefined });
  });
}

async function findBindingToChange({ tx, caller }: Change, id: string): Promise<BindingWithRelations> {
  const binding = await findIfValidName(id, () => tx.binding.findUnique({ where: { id }, include: BINDING_RELATIONS }));
  checkWritable(caller, binding);
  if (!binding) throw notFound("binding", id);
  return binding;
}

/** A missing binding has no attributes, so only a caller who may change every binding learns that it is missing. */
function checkWritable(caller: Caller, binding: BindingWithRelations | null): void {
  if (!hasPermission(caller, "iam:bindings:write", binding ? bindingAttributes(binding) : {}))
    throw forbidden("change this binding", ["iam:bindings:write"], caller.access);
}

async function setTerms(
  { tx }: Change,
  id: string,
  { boundaries, parameters }: BindingTerms,
): Promise<BindingWithRelations> {
  if (boundaries != null) {
    await tx.bindingBoundary.deleteMany({ where: { bindingId: id } });
    for (const name of new Set(boundaries)) {
      const boundary = await findOrThrow("boundary", name, () => tx.boundary.findUnique({ where: { name } }));
      await tx.bindingBoundary.create({ data: { bindingId: id, boundaryId: boundary.id } });
    }
  }
  const data = parameters === undefined ? {} : { parameters: readParameters(parameters) ?? Prisma.DbNull };
  const binding = await tx.binding.update({ where: { id }, data, include: BINDING_RELATIONS });
  checkBinding(parseBinding(binding));
  const others = await findBindings(tx, { groupId: binding.groupId, policyId: binding.policyId, id: { not: id } });
  if (others.some((other) => isDeepStrictEqual(bindingState(other), bindingState(binding)))) {
    throw conflict(
      `${quoted(binding.policy.name)} is bound to ${quoted(binding.group.name)} with these parameters and boundaries already.`,
    );
  }
  return binding;
}

/** Validates a binding's parameters. Returns undefined if there are none. */
export function readParameters(input: unknown): BindingParameters | undefined {
  if (input === null) return undefined;
  if (typeof input !== "object" || Array.isArray(input))
    throw badInput('Parameters must be a JSON object, such as {"team": "checkout"}.');
  const entries = Object.entries(input);
  for (const [name, value] of entries) {
    const subject = `The parameter ${quoted(name)}`;
    for (const item of [name, ...(Array.isArray(value) ? value : [value])]) {
      if (typeof item !== "string") throw badInput(`${subject} must be a string, or a list of strings.`);
      checkText(item, subject);
    }
  }
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** A binding as plain data, for audit records and for comparisons. */
export function bindingState({ group, policy, boundaries, parameters }: BindingWithRelations): {
  group: string;
  policy: string;
  boundaries: string[];
  parameters: unknown;
} {
  return {
    group: group.name,
    policy: policy.name,
    boundaries: boundaries.map(({ boundary }) => boundary.name),
    parameters,
  };
}
