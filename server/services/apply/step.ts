import { isDeepStrictEqual } from "node:util";
import { badInput, quoted } from "../../core/errors.js";
import type { Change } from "../change.js";
import type { NewBucket } from "../data/buckets.js";
import type { NewFieldset } from "../data/fieldsets.js";
import type { RouteInput } from "../data/routes.js";
import type { NewBinding } from "../iam/bindings.js";
import type { NewBoundary } from "../iam/boundaries.js";
import type { NewPolicy } from "../iam/policies.js";

/** An environment as it should be. */
export interface Desired {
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

export type Action = "CREATE" | "UPDATE" | "DELETE";

export interface Step {
  action: Action;
  /** Such as `bucket`. */
  kind: string;
  name: string;
  details?: string[];
  destroysRecords?: boolean;
  /** Calls the same service as the mutation for this one change, with its check and its audit record. */
  run(change: Change): Promise<unknown>;
}

interface Reconciler<Wanted, Present> {
  kind: string;
  create(change: Change, wanted: Wanted): Promise<unknown>;
  /** Nothing to do when there are no details. */
  update?(wanted: Wanted, present: Present): Pick<Step, "details" | "destroysRecords" | "run">;
  remove(change: Change, name: string): Promise<unknown>;
  summary?(wanted: Wanted): string[];
}

/** The steps that turn one list of named things into another. */
export function reconcile<Wanted extends { name: string }, Present extends { name: string }>(
  wanted: readonly Wanted[],
  present: readonly Present[],
  { kind, create, update, remove, summary }: Reconciler<Wanted, Present>,
): Step[] {
  const left = new Map(present.map((item) => [item.name, item]));
  const seen = new Set<string>();
  const steps = wanted.flatMap((item): Step[] => {
    const { name } = item;
    if (seen.has(name)) throw badInput(`The ${kind} ${quoted(name)} is given twice.`);
    seen.add(name);
    const known = left.get(name);
    left.delete(name);
    if (!known)
      return [{ action: "CREATE", kind, name, details: summary?.(item), run: (change) => create(change, item) }];
    const step = update?.(item, known);
    return step?.details?.length ? [{ action: "UPDATE", kind, name, ...step }] : [];
  });
  return [
    ...steps,
    ...[...left.keys()].map((name): Step => ({ action: "DELETE", kind, name, run: (change) => remove(change, name) })),
  ];
}

/** A line for each property of `after` that `before` has otherwise. */
export function differences<T extends object>(before: T, after: Partial<T>): string[] {
  const show = (value: unknown): string => (value == null ? "none" : JSON.stringify(value));
  return (Object.keys(after) as (keyof T & string)[]).flatMap((key) =>
    isDeepStrictEqual(before[key] ?? null, after[key] ?? null)
      ? []
      : `${key}: ${show(before[key])} → ${show(after[key])}`,
  );
}

export function sortedSet(items: readonly string[] | null | undefined): string[] {
  return [...new Set(items)].sort();
}
