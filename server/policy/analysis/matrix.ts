/**
 * Computes the access matrix, which shows who can read what. It has a row for each group or user, and a column for each
 * bucket.
 */

import { matchesCheck } from "../access/decide.js";
import { describePredicate } from "../access/describe.js";
import type { Access, Check, Grant } from "../access/grant.js";
import { fieldsetCovers } from "../access/levels.js";
import { allOf, anyOf, EVERYTHING, NOTHING, type Predicate } from "../access/predicate.js";
import type { Storage } from "../access/scope.js";
import type { BucketDefinition } from "../catalog/buckets.js";
import { recordFieldName, TIME_ATTRIBUTES } from "../catalog/catalog.js";
import { BUCKETS_READ, type TableDefinition, tablesOf } from "../catalog/tables.js";
import { formatList } from "../lint/message-text.js";
import { type AccessModel, groupAccess, userAccess } from "./access-model.js";
import { decisiveAssumptions, type WithAssumptions } from "./assumptions.js";
import { type CitedStatement, citeStatement } from "./citation.js";
import { encodeAccess } from "./encode.js";
import { type AnalyzedAccess, candidateAssumptions, underOtherReading } from "./other-reading.js";
import { existingBuckets, withinIncludedDays } from "./possible-buckets.js";
import { FIELDSETS_READ, recordsInTable } from "./request-kinds.js";
import { DEFAULT_BUDGET, withinBudget } from "./solver/budget.js";
import { and, type Formula, literalFor, not } from "./solver/formula.js";
import { createSolver } from "./solver/solve.js";
import { BUCKET, INSTANT, TABLE } from "./variables.js";
import { atOrAfter, fieldsetsAreGranted, recordIsReadable } from "./visibility.js";

export interface Column {
  table: string;
  /** Null in the column for a table that has no buckets, such as entities. */
  bucket: string | null;
}

export interface Cell extends Column, WithAssumptions {
  /** `all` means every record at every instant from now on, and `none` means no record at any such instant. */
  access: "all" | "some" | "none" | "unknown";
  /** The unexamined parts that `access` depends on if it is `unknown`, or else that `hiddenFields` depends on. */
  dependsOn?: string[];
  /** If `access` is `unknown`, what the rest of the account allows. The other properties then describe that too. */
  examinedAccess?: "all" | "some" | "none";
  /** Describes the readable records. It is present only when `access` is `some`. */
  condition?: string;
  /** The fields that a fieldset hides, now or at some later time. */
  hiddenFields: string[];
  /** The statements that can match a request for this cell. The list is empty when `access` is `none`. */
  statements: CitedStatement[];
}

export interface AccessMatrix {
  by: "group" | "user";
  /** The instant from which the matrix applies, in RFC 3339 format. */
  time: string;
  columns: Column[];
  /** The cells are in the order of the columns. With several environments, a name has a row in each. */
  rows: { name: string; environment?: string; cells: Cell[] }[];
  /** Remarks that the reader needs in order to interpret the matrix. */
  notes?: string[];
}

/** Returns a phrase that says what an `unknown` cell depends on, and what is known about it. */
export function describeUnknownCell({ access, dependsOn = [], examinedAccess }: Cell): string {
  if (access !== "unknown") return `the hidden fields depend on ${formatList(dependsOn)}`;
  return `depends on ${formatList(dependsOn)}; the rest allows ${examinedAccess}`;
}

interface ColumnDefinition {
  table: TableDefinition;
  bucket?: BucketDefinition;
}

export function accessMatrix(environment: AccessModel, now: number, by: AccessMatrix["by"] = "group"): AccessMatrix {
  const { storage } = environment;
  const definitions = tablesOf(environment.target).flatMap((table): ColumnDefinition[] =>
    table.bucket
      ? storage.buckets.filter((bucket) => bucket.table === table.name).map((bucket) => ({ table, bucket }))
      : [{ table }],
  );
  const rows = (by === "group" ? environment.groups : environment.users).map(({ name }) => {
    const access = (by === "group" ? groupAccess : userAccess)(environment, name);
    return { name, cells: computeRow(access, storage, definitions, now) };
  });
  const columns = definitions.map(({ table, bucket }) => ({ table: table.name, bucket: bucket?.name ?? null }));
  return { by, time: new Date(now).toISOString(), columns, rows };
}

function computeRow(
  access: AnalyzedAccess,
  storage: Storage,
  columns: readonly ColumnDefinition[],
  now: number,
): Cell[] {
  // Every cell of the row needs the same few other readings, so each is built only once.
  const otherReadings = new Map<string, Access>();
  const verdictOf = (cell: Cell): string => JSON.stringify([cell.access, cell.condition, cell.hiddenFields]);
  return columns.map(({ table, bucket }) => {
    const cell = computeCell(access, storage, table, bucket, now);
    const permissions = bucket ? [table.readPermission, BUCKETS_READ, FIELDSETS_READ] : [table.readPermission];
    const assumptions = decisiveAssumptions(candidateAssumptions([access], permissions), (reversed) => {
      const other = otherReadings.get(reversed.join()) ?? underOtherReading(access, storage, reversed);
      otherReadings.set(reversed.join(), other);
      return verdictOf(computeCell(other, storage, table, bucket, now)) !== verdictOf(cell);
    });
    return { ...cell, ...assumptions };
  });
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
  const known = { attributes, isWithinIncludedDays: withinIncludedDays(buckets) };
  const formulas = encodeAccess(access, known);
  const solve = createSolver(now, { steps: DEFAULT_BUDGET });
  const records = and([recordsInTable(table, existingBuckets(buckets)), atOrAfter(now)]);
  // If the budget runs out, nothing counts as impossible, so the cell says `some` and gives its condition.
  const isImpossible = (formula: Formula): boolean => withinBudget(() => !solve(and([formula, records]))) ?? false;

  const column = { table: table.name, bucket: bucket?.name ?? null };
  const visible = recordIsReadable(formulas, table);
  if (isImpossible(visible)) return { ...column, access: "none", hiddenFields: [], statements: [] };

  /**
   * What a check still depends on once the bucket is known. The result is only displayed and never evaluated, so the
   * time and the record's age can be written as if they were fields.
   */
  function remainingCondition(check: Check, grant: Grant): Predicate {
    const { attribute, test } = check;
    const field = recordFieldName(attribute);
    if (field !== undefined) return { kind: "test", field, test };
    if (TIME_ATTRIBUTES.has(attribute)) {
      const isTrue = literalFor(INSTANT, { kind: "time", check });
      if (isImpossible(isTrue)) return NOTHING;
      return isImpossible(not(isTrue)) ? EVERYTHING : { kind: "test", field: attribute, test };
    }
    const matchesConsumption = (consumption: string): boolean =>
      matchesCheck(check, grant, access.subject, { ...attributes, "storage:query-consumption": consumption }, now);
    if (matchesConsumption("ON_DEMAND")) return EVERYTHING;
    if (!bucket?.includedQueryDays || !matchesConsumption("INCLUDED")) return NOTHING;
    return { kind: "test", field: "age", test: { kind: "before", value: `${bucket.includedQueryDays} days` } };
  }

  const relevantGrants = formulas
    .grants(bucket ? [BUCKETS_READ, table.readPermission] : [table.readPermission])
    .filter(({ formula }) => !isImpossible(formula))
    .map(({ grant }) => grant);
  const anyGrantMatches = (permission: string, effect: Grant["effect"]): Predicate =>
    anyOf(
      relevantGrants
        .filter((grant) => grant.permission === permission && grant.effect === effect)
        .map((grant) =>
          allOf(grant.clauses.map((clause) => anyOf(clause.map((check) => remainingCondition(check, grant))))),
        ),
    );
  const allowed = allOf([
    anyGrantMatches(table.readPermission, "ALLOW"),
    bucket ? anyGrantMatches(BUCKETS_READ, "ALLOW") : EVERYTHING,
  ]);
  const denied = anyGrantMatches(BUCKETS_READ, "DENY");
  const condition = describePredicate(allowed) + (denied === NOTHING ? "" : `, unless ${describePredicate(denied)}`);
  const hidingFieldsets = storage.fieldsets.filter(
    (fieldset) =>
      bucket &&
      fieldsetCovers(fieldset, bucket) &&
      !isImpossible(and([visible, not(fieldsetsAreGranted(access, known, [fieldset]))])),
  );
  return {
    ...column,
    ...(isImpossible(not(visible)) ? { access: "all" } : { access: "some", condition }),
    hiddenFields: [...new Set(hidingFieldsets.flatMap(({ fields }) => fields))].sort(),
    statements: relevantGrants.map(citeStatement),
  };
}
