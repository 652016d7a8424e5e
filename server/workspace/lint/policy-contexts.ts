/** Collects what the lint rules need to know about the rest of an account when they check one policy. */
import type { Binding } from "../../policy/access/bind.js";
import type { AccessModel } from "../../policy/analysis/access-model.js";
import { boundStatements } from "../../policy/lint/bound-statements.js";
import type { BoundStatement, WorkspaceContext } from "../../policy/lint/rule.js";

interface GroupStatements {
  name: string;
  statements: BoundStatement[];
}

/**
 * Returns a function that gives the context for the policy with a name: the buckets, the fieldsets, and the statements
 * that the same users get from other policies. A group may be listed once for each of its environments.
 */
export function policyContexts(model: AccessModel): (policy: string | undefined) => WorkspaceContext {
  const { storage, catalog, groups, users } = model;
  const groupsByPolicy = new Map<string | undefined, GroupStatements[]>();
  const statementsByGroup = new Map<string, BoundStatement[]>();
  const membersByGroup = new Map<string, (readonly string[])[]>();
  const statementsOf = (binding: Binding): BoundStatement[] => boundStatements(binding, catalog);
  for (const { name, bindings } of groups) {
    const statements = bindings.flatMap(statementsOf);
    append(statementsByGroup, name, statements);
    for (const policy of new Set(bindings.map((binding) => binding.policy.name)))
      append(groupsByPolicy, policy, [{ name, statements }]);
  }
  for (const user of users) for (const group of user.groups) append(membersByGroup, group, [user.groups]);

  return (policy) => {
    const isFromOtherPolicy = (statement: BoundStatement): boolean => statement.policy !== policy;
    return {
      buckets: storage.buckets,
      fieldsets: storage.fieldsets.map((fieldset) => fieldset.name),
      groups: (groupsByPolicy.get(policy) ?? []).map(({ name, statements }) => ({
        name,
        otherStatements: statements.filter(isFromOtherPolicy),
        statementsByMember: (membersByGroup.get(name) ?? []).map((memberOf) =>
          memberOf.flatMap((group) => statementsByGroup.get(group) ?? []).filter(isFromOtherPolicy),
        ),
      })),
    };
  };
}

function append<Key, Item>(lists: Map<Key, Item[]>, key: Key, items: readonly Item[]): void {
  const list = lists.get(key) ?? [];
  for (const item of items) list.push(item);
  lists.set(key, list);
}
