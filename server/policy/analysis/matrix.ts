/** Who can read what: groups or users, by buckets. */

import { TIME_ATTRIBUTES } from "../../core/calendar.js";
import { matchesCheck } from "../access/decide.js";
import { describePredicate } from "../access/describe.js";
import type { Access, Check, Grant } from "../access/grant.js";
import { fieldsetCovers } from "../access/levels.js";
import { allOf, anyOf, EVERYTHING, NOTHING, type Predicate } from "../access/predicate.js";
import type { Storage } from "../access/scope.js";
import type { BucketDefinition } from "../catalog/buckets.js";
import { fieldOf } from "../catalog/catalog.js";
import { TABLES, type TableDefinition } from "../catalog/tables.js";
import { BUCKETS_READ, recordsInTable } from "./actions.js";
import { type CitedStatement, citeStatement } from "./citation.js";
import { type Environment, groupAccess, userAccess } from "./environment.js";
import { encodeAccess } from "./encode.js";
import { DEFAULT_BUDGET, withinBudget } from "./solver/budget.js";
import { literalFor, and, type Formula, not } from "./solver/formula.js";
import { createSolver } from "./solver/solve.js";
import { existingBuckets, withinIncludedDays } from "./possible-buckets.js";
import { BUCKET, INSTANT, TABLE } from "./variables.js";
import { atOrAfter, recordIsReadable, fieldsetsAreGranted } from "./visibility.js";

export interface Column {
  table: string;
  /** Null for the entities. */
  bucket: string | null;
}

export interface Cell extends Column {
  /** From now on: `all` is every record at every instant, and `none` is no record at any. */
  access: "all" | "some" | "none";
  /** Of `some`. */
  condition?: string;
  /** Those that a fieldset hides, now or later. */
  hiddenFields: string[];
  /** The statements that bear on it; none where there is no access. */
  statements: CitedStatement[];
}

export interface AccessMatrix {
  by: "group" | "user";
  /** RFC 3339. */
  time: string;
  columns: Column[];
  /** The cells are in the order of the columns. */
  rows: { name: string; cells: Cell[] }[];
}

export function accessMatrix(environment: Environment, now: number, by: AccessMatrix["by"] = "group"): AccessMatrix {
  const { storage } = environment;
  const places = TABLES.flatMap((table): { table: TableDefinition; bucket?: BucketDefinition }[] =>
    table.bucket
      ? storage.buckets.filter((bucket) => bucket.table === table.name).map((bucket) => ({ table, bucket }))
      : [{ table }],
  );
  const rows = (by === "group" ? environment.groups : environment.users).map(({ name }) => {
    const access = (by === "group" ? groupAccess : userAccess)(environment, name);
    return { name, cells: places.map(({ table, bucket }) => computeCell(access, storage, table, bucket, now)) };
  });
  const columns = places.map(({ table, bucket }) => ({ table: table.name, bucket: bucket?.name ?? null }));
  return { by, time: new Date(now).toISOString(), columns, rows };
}

function computeCell(
  access: Access,
  storage: Storage,
  table: TableDefinition,
  bucket: BucketDefinition | undefined,
  now: number,
): Cell {
  const buckets = bucket ? [bucket] : [];
  const attributes = { [BUCKET.name]: bucket?.name, [TABLE.name]: table.name };
  const givens = { attributes, included: withinIncludedDays(buckets) };
  const meaning = encodeAccess(access, givens);
  const solve = createSolver(now, { steps: DEFAULT_BUDGET });
  const records = and([recordsInTable(table, existingBuckets(buckets)), atOrAfter(now)]);
  // Where the budget runs out, the cell says `some` and gives its condition.
  const never = (formula: Formula): boolean => withinBudget(() => !solve(and([formula, records]))) ?? false;

  const place = { table: table.name, bucket: bucket?.name ?? null };
  const visible = recordIsReadable(meaning, table);
  if (never(visible)) return { ...place, access: "none", hiddenFields: [], statements: [] };

  function leftOf(check: Check, grant: Grant): Predicate {
    const { attribute, test } = check;
    const field = fieldOf(attribute);
    if (field !== undefined) return { kind: "test", field, test };
    if (TIME_ATTRIBUTES.has(attribute)) {
      const holds = literalFor(INSTANT, { is: "when", check });
      return never(holds) ? NOTHING : never(not(holds)) ? EVERYTHING : { kind: "test", field: attribute, test };
    }
    const holdsFor = (consumption: string): boolean =>
      matchesCheck(check, grant, access.subject, { ...attributes, "storage:query-consumption": consumption }, now);
    if (holdsFor("ON_DEMAND")) return EVERYTHING;
    if (!bucket?.includedQueryDays || !holdsFor("INCLUDED")) return NOTHING;
    return { kind: "test", field: "age", test: { kind: "before", value: `${bucket.includedQueryDays} days` } };
  }

  const bearing = meaning
    .grants(bucket ? [BUCKETS_READ, table.readPermission] : [table.readPermission])
    .filter(({ formula }) => !never(formula))
    .map(({ grant }) => grant);
  const whenAny = (permission: string, effect: Grant["effect"]): Predicate =>
    anyOf(
      bearing
        .filter((grant) => grant.permission === permission && grant.effect === effect)
        .map((grant) => allOf(grant.clauses.map((clause) => anyOf(clause.map((check) => leftOf(check, grant)))))),
    );
  const allowed = allOf([whenAny(table.readPermission, "ALLOW"), bucket ? whenAny(BUCKETS_READ, "ALLOW") : EVERYTHING]);
  const denied = whenAny(BUCKETS_READ, "DENY");
  const condition = describePredicate(allowed) + (denied === NOTHING ? "" : `, unless ${describePredicate(denied)}`);
  const hidden = storage.fieldsets.filter(
    (fieldset) =>
      bucket && fieldsetCovers(fieldset, bucket) && !never(and([visible, not(fieldsetsAreGranted(access, givens, [fieldset]))])),
  );
  return {
    ...place,
    ...(never(not(visible)) ? { access: "all" } : { access: "some", condition }),
    hiddenFields: [...new Set(hidden.flatMap(({ fields }) => fields))].sort(),
    statements: bearing.map(citeStatement),
  };
}
