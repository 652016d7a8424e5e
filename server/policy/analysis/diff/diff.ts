/** What a change does to access: for two policies, or for each group and user of two environments. */

import { BUILT_IN_BUCKETS } from "../../catalog/buckets.js";
import { CATALOG, type Catalog } from "../../catalog/catalog.js";
import { ADMIN_GROUP, ADMIN_USER } from "../../catalog/predefined-policies.js";
import type { Policy } from "../../syntax/ast.js";
import { bindingsOf, type Environment, userAccess } from "../environment.js";
import { DEFAULT_BUDGET } from "../solver/budget.js";
import { alignedWith } from "../universe.js";
import { type Comparison, compare, verdictOf } from "./compare.js";
import { compareHoldings, globalsIn, type Holding } from "./unfilled.js";

export interface DiffOptions {
  /** The instant that examples prefer. Verdicts cover all time, so they do not depend on it. */
  now: number;
  /** Whether a policy, or a group's policies, are all that someone holds. By default they are, if they stand alone. */
  alone?: boolean;
  /** Steps of work for each group or user, each way. */
  budget?: number;
}

export interface SubjectComparison extends Comparison {
  kind: "group" | "user";
  name: string;
  /** Set when only one side has it. */
  change?: "added" | "removed";
}

interface EnvironmentComparison extends Comparison {
  subjects: SubjectComparison[];
}

export interface NamedPolicy {
  name: string;
  /** Free of errors. */
  syntax: Policy;
  catalog?: Catalog;
}

export function diffPolicies(before: NamedPolicy, after: NamedPolicy, options: DiffOptions): Comparison {
  const { now, alone, budget: steps = DEFAULT_BUDGET } = options;
  const storage = { buckets: BUILT_IN_BUCKETS, fieldsets: [] };
  const holding = (policy: NamedPolicy): Holding => ({
    bindings: [{ policy }],
    storage,
    catalog: policy.catalog ?? CATALOG,
  });
  return compareHoldings(holding(before), holding(after), [], { now, alone, steps });
}

export function diffEnvironments(old: Environment, next: Environment, options: DiffOptions): EnvironmentComparison {
  const { now, alone, budget: steps = DEFAULT_BUDGET } = options;
  const before = { ...old, storage: alignedWith(old.storage, next.storage) };
  const after = { ...next, storage: alignedWith(next.storage, old.storage) };

  /** A group's members may be in any other groups, so other policies may complete its own. */
  function compareGroup(name: string): Comparison {
    const holding = (environment: Environment): Holding => ({
      ...environment,
      bindings: bindingsOf(environment, name),
    });
    return compareHoldings(holding(before), holding(after), [name], { now, alone, steps });
  }

  const asksForName = globalsIn([...before.groups, ...after.groups].flatMap(({ bindings }) => bindings)).has("userId");
  const byGroups = new Map<string, Comparison>();

  /** All of a user's groups are known. Users with the same groups fare alike, unless a statement asks for the name. */
  function compareUser(name: string): Comparison {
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
    const comparison = byGroups.get(key) ?? compare(instance, undefined, now, steps);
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
  const all = (list: "gained" | "lost"): Comparison["gained"] =>
    subjects.flatMap((subject) => subject[list].map((example) => ({ [subject.kind]: subject.name, ...example })));
  const [gained, lost] = [all("gained"), all("lost")];
  const open = subjects.some(({ verdict }) => verdict === "unknown");
  return { verdict: verdictOf(gained, lost, open), gained, lost, subjects };
}
