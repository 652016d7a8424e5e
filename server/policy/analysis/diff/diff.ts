/**
 * Works out what a change does to access, either for two policies or for each group and user of two workspaces.
 *
 * For example, take a change to the second statement of this policy:
 *
 *   ALLOW storage:buckets:read;
 *   ALLOW storage:logs:read WHERE storage:host.name = "a";           before
 *   ALLOW storage:logs:read WHERE storage:host.name IN ("a", "b");   after
 *
 * 1. compare-bindings.ts builds an Access for each side, and encode.ts turns each grant into a formula.
 * 2. For the ALLOW that only the new side has, statement-gains.ts asks the solver for a request that satisfies `(host =
 *    "a" OR host = "b") AND NOT host = "a"`, in a readable bucket of logs. The solver finds the record `{ "host.name":
 *    "b" }` in `default_logs`.
 * 3. example.ts checks with the evaluator that the old side refuses this request and that the new side grants it.
 * 4. compare.ts repeats the search with the sides swapped, to find lost access. This time the formula is `host = "a"
 *    AND NOT (host = "a" OR host = "b")`, which the solver proves unsatisfiable.
 *
 * Access is gained and none is lost, so the verdict is `wider`.
 */

import { CATALOG, type Catalog } from "../../catalog/catalog.js";
import { ADMIN_GROUP, ADMIN_USER } from "../../catalog/predefined-policies.js";
import type { Target } from "../../catalog/target.js";
import type { ParsedPolicy } from "../../syntax/ast.js";
import { type AccessModel, groupBindings, hasBuiltInAdmin, storageFor, userAccess } from "../access-model.js";
import { allAssumptions } from "../assumptions.js";
import { DEFAULT_BUDGET } from "../solver/budget.js";
import { type AccessComparison, compareAccess, diffVerdict } from "./compare.js";
import { type BindingSet, compareBindings, globalPlaceholdersIn } from "./compare-bindings.js";
import { ComparedStorage } from "./compared-storage.js";

export interface DiffOptions {
  /** The instant that examples prefer. Verdicts cover all time, so they do not depend on it. */
  now: number;
  /**
   * Whether a policy, or a group's policies, are all that the user holds. By default, this is assumed if both sides are
   * self-contained, as `isSelfContained` defines it.
   */
  alone?: boolean;
  /** The solver's budget in steps, for each group or user and for each direction (gained and lost). */
  budget?: number;
  /** Limits `diffEnvironments` to one group or user. */
  only?: Pick<SubjectComparison, "kind" | "name">;
  /** The storage of the two environments. A caller who compares many subjects, one at a time, prepares it once. */
  storage?: ComparedStorage;
}

export interface SubjectComparison extends AccessComparison {
  kind: "group" | "user";
  name: string;
  /** Present when the group or user exists on only one side. */
  change?: "added" | "removed";
}

interface EnvironmentComparison extends AccessComparison {
  subjects: SubjectComparison[];
}

export interface NamedPolicy {
  name: string;
  /** The policy must be free of errors. */
  syntax: ParsedPolicy;
  catalog?: Catalog;
  target?: Target;
}

export function diffPolicies(before: NamedPolicy, after: NamedPolicy, options: DiffOptions): AccessComparison {
  const { now, alone, budget: steps = DEFAULT_BUDGET } = options;
  const target = after.target ?? before.target;
  const storage = new ComparedStorage(storageFor(target), storageFor(target));
  const bindingSet = (policy: NamedPolicy): BindingSet => ({
    bindings: [{ policy }],
    target,
    catalog: policy.catalog ?? CATALOG,
  });
  return compareBindings(bindingSet(before), bindingSet(after), [], { storage, now, alone, steps });
}

export function diffEnvironments(old: AccessModel, next: AccessModel, options: DiffOptions): EnvironmentComparison {
  const { now, alone, budget: steps = DEFAULT_BUDGET } = options;
  // Both sides must have the same tables, so if either describes Grail, both are read as Grail.
  const target = old.target === "grail" ? old.target : next.target;
  const before = { ...old, target };
  const after = { ...next, target };
  const storage = options.storage ?? new ComparedStorage(old.storage, next.storage);

  /** A group's members may be in any other groups too, so other policies may supply what the group's own lack. */
  function compareGroup(name: string): AccessComparison {
    const bindingSet = (environment: AccessModel): BindingSet => ({
      ...environment,
      bindings: groupBindings(environment, name),
    });
    return compareBindings(bindingSet(before), bindingSet(after), [name], { storage, now, alone, steps });
  }

  const usesUserName = globalPlaceholdersIn(
    [...before.groups, ...after.groups].flatMap(({ bindings }) => bindings),
  ).has("userId");
  const userComparisons = new Map<string, AccessComparison>();

  /**
   * All of a user's groups are known. Users in the same groups share a result, unless a statement uses the user's name.
   */
  function compareUser(name: string): AccessComparison {
    const input = {
      before: userAccess(before, name),
      after: userAccess(after, name),
      storage,
      assumptions: { alone: true, freeAttributes: [], memberOf: [] },
    };
    const key = JSON.stringify([usesUserName && name, input.before.subject.groups, input.after.subject.groups]);
    const comparison = userComparisons.get(key) ?? compareAccess(input, undefined, now, steps);
    userComparisons.set(key, comparison);
    return comparison;
  }

  function compareSubjects(kind: SubjectComparison["kind"]): SubjectComparison[] {
    const namesIn = ({ groups, users }: AccessModel): Set<string> =>
      new Set((kind === "group" ? groups : users).map(({ name }) => name));
    const oldNames = namesIn(before);
    const newNames = namesIn(after);
    // A Pail server has the admin group and the admin user even if they are not listed, so they are never added or
    // removed.
    const adminName = kind === "group" ? ADMIN_GROUP : ADMIN_USER;
    return [...new Set([...newNames, ...oldNames, adminName])].flatMap((name): SubjectComparison[] => {
      if (options.only && (options.only.kind !== kind || options.only.name !== name)) return [];
      const comparison = kind === "group" ? compareGroup(name) : compareUser(name);
      if (!oldNames.has(name) && !newNames.has(name) && comparison.verdict === "equal") return [];
      const isBuiltIn = name === adminName && hasBuiltInAdmin(after);
      if (isBuiltIn || oldNames.has(name) === newNames.has(name)) return [{ kind, name, ...comparison }];
      return [{ kind, name, change: newNames.has(name) ? "added" : "removed", ...comparison }];
    });
  }

  const subjects = [...compareSubjects("group"), ...compareSubjects("user")];
  const allExamples = (list: "gained" | "lost"): AccessComparison["gained"] =>
    subjects.flatMap((subject) => subject[list].map((example) => ({ [subject.kind]: subject.name, ...example })));
  const gained = allExamples("gained");
  const lost = allExamples("lost");
  const undecided = subjects.some(({ verdict }) => verdict === "unknown");
  const assumptions = allAssumptions(subjects);
  const verdict = diffVerdict(gained, lost, undecided);
  return { verdict, gained, lost, ...(assumptions.length > 0 && { assumptions }), subjects };
}
