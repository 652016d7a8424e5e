/** Everything on the server that decides access, as plain data that can be sent to the prover's worker. */
import { type Binding, checkBinding } from "../../policy/access/bind.js";
import type { BindingParameters } from "../../policy/access/fill.js";
import type { FieldsetDefinition } from "../../policy/access/levels.js";
import type { AccessModel } from "../../policy/analysis/access-model.js";
import type { BucketDefinition } from "../../policy/catalog/buckets.js";
import { CATALOG } from "../../policy/catalog/catalog.js";
import { parseBoundary, parsePolicy } from "../../policy/syntax/parser.js";

export type TextKind = "policy" | "boundary";

/** A policy or a boundary. */
export interface NamedText {
  id: string;
  name: string;
  description: string;
  text: string;
  version: number;
  predefined: boolean;
}

export interface AccountBinding {
  id: string;
  group: string;
  policy: string;
  boundaries: readonly string[];
  parameters: BindingParameters;
}

export interface AccountUser {
  name: string;
  groups: readonly string[];
}

/** A list is empty if the user may not read it. */
export interface Account {
  environmentId: string;
  buckets: readonly BucketDefinition[];
  fieldsets: readonly FieldsetDefinition[];
  texts: Readonly<Record<TextKind, readonly NamedText[]>>;
  groups: readonly string[];
  users: readonly AccountUser[];
  bindings: readonly AccountBinding[];
}

/** Returns the account as it would be with another text for a policy or a boundary. */
export function withText(account: Account, kind: TextKind, name: string, text: string): Account {
  const changed = account.texts[kind].map((each) => (each.name === name ? { ...each, text } : each));
  return { ...account, texts: { ...account.texts, [kind]: changed } };
}

export function bindingsUsing({ bindings }: Account, kind: TextKind, name: string): AccountBinding[] {
  return bindings.filter((binding) =>
    kind === "policy" ? binding.policy === name : binding.boundaries.includes(name),
  );
}

/** Returns a function that finds a text by name, and parses it only once. */
function parsing<Syntax>(texts: readonly NamedText[], parse: (text: string) => Syntax) {
  const parsed = new Map<string, { name: string; syntax: Syntax }>();
  return (name: string): { name: string; syntax: Syntax } => {
    const found = texts.find((each) => each.name === name);
    if (!found) throw new Error(`A binding uses "${name}", which has just been created or deleted. Try again.`);
    const entry = parsed.get(name) ?? { name, syntax: parse(found.text) };
    parsed.set(name, entry);
    return entry;
  };
}

/** Returns a function that turns one of the account's bindings into the policy library's form. */
export function bindingParser({ texts }: Account): (binding: Omit<AccountBinding, "id">) => Binding {
  const [policyNamed, boundaryNamed] = [parsing(texts.policy, parsePolicy), parsing(texts.boundary, parseBoundary)];
  return ({ group, policy, boundaries, parameters }) => ({
    group,
    policy: policyNamed(policy),
    boundaries: boundaries.map(boundaryNamed),
    parameters,
  });
}

/** Throws if the server would refuse a binding, as it does when a parameter is missing. */
export function toAccessModel(account: Account): AccessModel {
  const bindings = account.bindings.map(bindingParser(account));
  for (const binding of bindings) checkBinding(binding);
  const bindingsByGroup = Map.groupBy(bindings, ({ group }) => group);
  return {
    environmentId: account.environmentId,
    storage: { buckets: account.buckets, fieldsets: account.fieldsets },
    catalog: CATALOG,
    groups: account.groups.map((name) => ({ name, bindings: bindingsByGroup.get(name) ?? [] })),
    users: account.users,
  };
}
