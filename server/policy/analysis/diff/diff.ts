/** What a change does to access: for two policies, or for each group and user of two environments. */

import { BUILT_IN_BUCKETS } from "../../catalog/buckets.js";
import { CATALOG, type Catalog } from "../../catalog/catalog.js";
import { ADMIN_GROUP, ADMIN_USER } from "../../catalog/predefined-policies.js";
import type { Policy } from "../../syntax/ast.js";
import { groupBindings, type Environment, userAccess } from "../environment.js";
import { DEFAULT_BUDGET } from "../solver/budget.js";
import { alignStorage } from "../possible-buckets.js";
import { type AccessComparison, compareAccess, diffVerdict } from "./compare.js";
import { compareBindings, globalPlaceholdersIn, type BindingSet } from "./compare-bindings.js";

export interface DiffOptions {
  /** The instant that examples prefer. Verdicts cover all time, so they do not depend on it. */
  now: number;
  /** Whether a policy, or a group's policies, are all that someone holds. By default they are, if they stand alone. */
  alone?: boolean;
  /** Steps of work for each group or user, each way. */
  budget?: number;
}

export interface SubjectComparison extends AccessComparison {
  kind: "group" | "user";
  name: string;
  /** Set when only one side has it. */
  change?: "added" | "removed";
}

interface EnvironmentComparison extends AccessComparison {
  subjects: SubjectComparison[];
}

export interface NamedPolicy {
  name: string;
  /** Free of errors. */
  syntax: Policy;
  catalog?: Catalog;
}

export function diffPolicies(before: NamedPolicy, after: NamedPolicy, options: DiffOptions): AccessComparison {
  const { now, alone, budget: steps = DEFAULT_BUDGET } = options;
  const storage = { buckets: BUILT_IN_BUCKETS, fieldsets: [] };
  const holding = (policy: NamedPolicy): BindingSet => ({
    bindings: [{ policy }],
    storage,
    catalog: policy.catalog ?? CATALOG,
  });
  return compareBindings(holding(before), holding(after), [], { now, alone, steps });
}

export function diffEnvironments(old: Environment, next: Environment, options: DiffOptions): EnvironmentComparison {
  const { now, alone, budget: steps = DEFAULT_BUDGET } = options;
  const before = { ...old, storage: alignStorage(old.storage, next.storage) };
  const after = { ...next, storage: alignStorage(next.storage, old.storage) };

  /** A group's members may be in any other groups, so other policies may complete its own. */
  function compareGroup(name: string): AccessComparison {
    const holding = (environment: Environment): BindingSet => ({
      ...environment,
      bindings: groupBindings(environment, name),
    });
    return compareBindings(holding(before), holding(after), [name], { now, alone, steps });
  }

  const asksForName = globalPlaceholdersIn([...before.groups, ...after.groups].flatMap(({ bindings }) => bindings)).has("userId");
  const byGroups = new Map<string, AccessComparison>();

  /** All of a user's groups are known. Users with the same groups fare alike, unless a statement asks for the name. */
  function compareUser(name: string): AccessComparison {
    const instance = {
      before: { access: userAccess(before, name), storage: before.storage },
      after: { access: userAccess(after, name), storage: after.storage },
      setting: { alone: true, unsettled: [], memberOf: [] },
    };
    const key = JSON.stringify([
      asksForName && name,
      instance.before.access.subject.groups,
      instance.after.access.subject.groups,
    ]);
    const comparison = byGroups.get(key) ?? compareAccess(instance, undefined, now, steps);
    byGroups.set(key, comparison);
    return comparison;
  }

  const subjects = (["group", "user"] as const).flatMap((kind) => {
    const namesIn = (side: Environment): Set<string> => new Set(side[`${kind}s`].map(({ name }) => name));
    const [was, is] = [namesIn(before), namesIn(after)];
    const first = kind === "group" ? ADMIN_GROUP : ADMIN_USER;
    return [...new Set([...is, ...was, first])].flatMap((name): SubjectComparison[] => {
      const comparison = (kind === "group" ? compareGroup : compareUser)(name);
      if (!was.has(name) && !is.has(name) && comparison.verdict === "equal") return [];
      const change = name === first || was.has(name) === is.has(name) ? undefined : is.has(name) ? "added" : "removed";
      return [{ kind, name, ...(change && { change }), ...comparison }];
    });
  });
  const all = (list: "gained" | "lost"): AccessComparison["gained"] =>
    subjects.flatMap((subject) => subject[list].map((example) => ({ [subject.kind]: subject.name, ...example })));
  const [gained, lost] = [all("gained"), all("lost")];
  const open = subjects.some(({ verdict }) => verdict === "unknown");
  return { verdict: diffVerdict(gained, lost, open), gained, lost, subjects };
}
