/** What the planners of `pail apply` share: the desired state, a step, and the comparison of two lists by name. */

import { isDeepStrictEqual } from "node:util";
import { badInput, quoted } from "../../core/errors.js";
import type { Change } from "../change.js";
import type { NewBucket } from "../data/buckets.js";
import type { NewFieldset } from "../data/fieldsets.js";
import type { RouteInput } from "../data/routes.js";
import type { NewBinding } from "../iam/bindings.js";
import type { NewBoundary } from "../iam/boundaries.js";
import type { NewPolicy } from "../iam/policies.js";

/** The environment as a workspace declares it. */
export interface DesiredState {
  environmentId?: string | null;
  buckets: readonly NewBucket[];
  fieldsets: readonly NewFieldset[];
  routes: readonly { table: string; routes: readonly RouteInput[] }[];
  policies: readonly NewPolicy[];
  boundaries: readonly NewBoundary[];
  groups: readonly { name: string }[];
  users: readonly { name: string; groups?: readonly string[] | null }[];
  bindings: readonly NewBinding[];
}

export type StepAction = "CREATE" | "UPDATE" | "DELETE";

export interface PlanStep {
  action: StepAction;
  /** The kind of object, such as `bucket`. */
  kind: string;
  name: string;
  /** Lines that tell the user what the step changes. */
  details?: string[];
  destroysRecords?: boolean;
  /** The binding that the step removes. Several bindings can have the same `name`. */
  bindingId?: string;
  /**
   * Calls the same service as the corresponding mutation, so the permission check and the audit record are the same.
   */
  run(change: Change): Promise<unknown>;
}

/** How to create, update and remove one kind of object. */
interface Reconciler<Wanted, Existing> {
  kind: string;
  create(change: Change, wanted: Wanted): Promise<unknown>;
  /** Compares the two. A result with no `details` means that they are equal, and no step is planned. */
  update?(wanted: Wanted, existing: Existing): Pick<PlanStep, "details" | "destroysRecords" | "run">;
  remove(change: Change, name: string): Promise<unknown>;
  /** The `details` of a step that creates the object. */
  summary?(wanted: Wanted): string[];
}

/** Returns the steps that turn the `existing` objects into the `wanted` ones, matching them by name. */
export function reconcile<Wanted extends { name: string }, Existing extends { name: string }>(
  wanted: readonly Wanted[],
  existing: readonly Existing[],
  { kind, create, update, remove, summary }: Reconciler<Wanted, Existing>,
): PlanStep[] {
  const unmatched = new Map(existing.map((item) => [item.name, item]));
  const seen = new Set<string>();
  const steps = wanted.flatMap((item): PlanStep[] => {
    const { name } = item;
    if (seen.has(name)) throw badInput(`The ${kind} ${quoted(name)} is given twice.`);
    seen.add(name);
    const current = unmatched.get(name);
    unmatched.delete(name);
    if (!current)
      return [{ action: "CREATE", kind, name, details: summary?.(item), run: (change) => create(change, item) }];
    const step = update?.(item, current);
    return step?.details?.length ? [{ action: "UPDATE", kind, name, ...step }] : [];
  });
  const removals = [...unmatched.keys()].map(
    (name): PlanStep => ({ action: "DELETE", kind, name, run: (change) => remove(change, name) }),
  );
  return [...steps, ...removals];
}

/** Describes each property of `after` that has another value in `before`, as in `retentionDays: 35 → 90`. */
export function describeDifferences<T extends object>(before: T, after: Partial<T>): string[] {
  const show = (value: unknown): string => (value == null ? "none" : JSON.stringify(value));
  return (Object.keys(after) as (keyof T & string)[]).flatMap((key) =>
    isDeepStrictEqual(before[key] ?? null, after[key] ?? null)
      ? []
      : `${key}: ${show(before[key])} → ${show(after[key])}`,
  );
}

export function sortedUnique(items: readonly string[] | null | undefined): string[] {
  return [...new Set(items)].sort();
}
