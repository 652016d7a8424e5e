/**
 * Finds a request that one access grants and that none of several baselines grants, or proves that there is none.
 *
 * For example, take a user who keeps the group `old` while they join the group `new`:
 *
 *   old:  ALLOW storage:buckets:read WHERE storage:bucket-name = "audit";
 *   new:  ALLOW storage:logs:read;
 *
 * With both groups as the access, and each group alone as a baseline, the formula for the table of logs is
 *
 *   (bucket = "audit" AND true)  AND NOT (bucket = "audit" AND false)  AND NOT (false AND true)
 *
 * and the solver finds a record in the bucket `audit`. Unlike in `pail diff`, a baseline grants nothing in a bucket
 * that exists for the actual access and not for the baseline.
 */

import type { Storage } from "../access/scope.js";
import { BUCKETS_READ, RECORDS_WRITE, TABLES, type TableDefinition, tableReadBy } from "../catalog/tables.js";
import type { Side } from "./diff/search.js";
import { type AccessFormulas, encodeAccess, type KnownFacts } from "./encode.js";
import { existingBuckets, futureBuckets, withinIncludedDays } from "./possible-buckets.js";
import { type ConcreteRequest, isGranted, requestFromModel } from "./request.js";
import { FIELDSETS_READ, type RequestKind, recordsInTable, requestKindsFor } from "./request-kinds.js";
import { type Budget, spend } from "./solver/budget.js";
import { and, equalsAny, type Formula, not, or } from "./solver/formula.js";
import { createSolver } from "./solver/solve.js";
import { BUCKET, GROUPS } from "./variables.js";
import { atOrAfter, fieldsetsAreGranted, fieldsetsHiding, recordIsReadable } from "./visibility.js";

export interface Excess {
  request: ConcreteRequest;
  /** The permissions that decide the request. */
  permissions: readonly string[];
  /** The groups that the solver put the user in, if it was free to choose them. */
  groups: string[];
}

interface ExcessSearch {
  actual: Side;
  baselines: readonly Side[];
  /** If true, the solver chooses the value of `global:userGroup`. */
  anyGroups: boolean;
  /** If true, the search also covers the buckets that could be created later. */
  coversFutureBuckets: boolean;
  now: number;
  budget: Budget;
}

interface SideFormulas extends Side {
  known: KnownFacts;
  formulas: AccessFormulas;
}

/** A kind of request, with the formula that says when a side grants such a request. */
interface Question extends RequestKind {
  field?: string;
  /** Whether such a request can be about a bucket. */
  hasBucket: boolean;
  grantedBy(side: SideFormulas): Formula;
}

/** Considers every instant from `now` on. Throws OutOfBudget. Pass the result to `confirmExcess` before you show it. */
export function findExcess(search: ExcessSearch): Excess | undefined {
  const { actual, baselines, anyGroups, coversFutureBuckets, now, budget } = search;
  const buckets = or([
    existingBuckets(actual.storage.buckets),
    coversFutureBuckets && futureBuckets(actual.storage.buckets),
  ]);
  const encode = (side: Side): SideFormulas => {
    const freeAttributes = anyGroups ? [GROUPS.name] : [];
    const known = { freeAttributes, isWithinIncludedDays: withinIncludedDays(side.storage.buckets) };
    return { ...side, known, formulas: encodeAccess(side.access, known) };
  };
  const actualSide = encode(actual);
  const baselineSides = baselines.map((side) => ({
    ...encode(side),
    lacksBucket: equalsAny(BUCKET, missingBuckets(actual.storage, side.storage)),
  }));
  const solve = createSolver(now, budget);

  for (const question of questions(actualSide, baselineSides, buckets, budget)) {
    const { requests, permissions, readsRecord, field, hasBucket, grantedBy } = question;
    const granted = grantedBy(actualSide);
    const grantedText = serialize(granted, budget);
    if (granted === false) continue;
    const refusedByBaselines = baselineSides.map((side) => {
      const grantedThere = grantedBy(side);
      // Most formulas are the same on both sides. Seeing that here saves the solver from proving it.
      const refusedByPolicies = serialize(grantedThere, budget) !== grantedText && not(grantedThere);
      return or([refusedByPolicies, hasBucket && side.lacksBucket]);
    });
    // The formula for the buckets that exist is large, and most questions can be answered without it.
    const isExcess = and([granted, ...refusedByBaselines]);
    const model = solve(isExcess) && solve(and([requests, atOrAfter(now), isExcess]));
    if (!model) continue;
    const request = { ...requestFromModel(model, readsRecord, now), ...(field !== undefined && { field }) };
    return { request, permissions, groups: [model.get(GROUPS.name) ?? []].flat().map(String) };
  }
  return undefined;
}

/** Whether the evaluator that enforces access agrees that `actual` grants the request and that no baseline does. */
export function confirmExcess({ request, permissions }: Excess, actual: Side, baselines: readonly Side[]): boolean {
  const actualBucket = actual.storage.buckets.find(({ name }) => name === request.bucket);
  const isGrantedBy = ({ access, storage }: Side): boolean => {
    if (!actualBucket) return isGranted(access, storage, permissions, request);
    const bucket = storage.buckets.find(({ name }) => name === actualBucket.name);
    if (!bucket) return false;
    // Retention decides what is stored and not who may read it, so every side gets the same one.
    const buckets = [{ ...bucket, retentionDays: actualBucket.retentionDays }];
    return isGranted(access, { ...storage, buckets }, permissions, request);
  };
  return isGrantedBy(actual) && !baselines.some(isGrantedBy);
}

/** Yields every kind of request that `actual` could grant: reading records, reading fields, and all else. */
function* questions(
  actual: SideFormulas,
  baselines: readonly SideFormulas[],
  buckets: Formula,
  budget: Budget,
): Generator<Question> {
  const readQuestion = (table: TableDefinition, field?: string): Question => ({
    permissions: [table.readPermission],
    requests: recordsInTable(table, buckets),
    readsRecord: true,
    field,
    hasBucket: table.bucket !== undefined,
    grantedBy: (side) =>
      and([recordIsReadable(side.formulas, table), field === undefined || fieldIsVisible(side, field)]),
  });
  const tables = TABLES.filter(({ readPermission }) => actual.access.grants.has(readPermission));
  for (const table of tables) yield readQuestion(table);

  const fields = fieldsToAskAbout([actual, ...baselines], budget);
  for (const table of tables) if (table.bucket) for (const field of fields) yield readQuestion(table, field);

  for (const permission of actual.access.grants.keys()) {
    if (permission === BUCKETS_READ || tableReadBy(permission)) continue;
    for (const kind of requestKindsFor(permission, buckets)) {
      const hasBucket = kind.permissions.some((name) => name === RECORDS_WRITE || name === FIELDSETS_READ);
      yield { ...kind, hasBucket, grantedBy: ({ formulas }) => formulas.granted(kind.permissions) };
    }
  }
}

/**
 * Returns one field for each way in which the sides differ about who sees a field. A field that no fieldset lists need
 * not be tried, because it is hidden by the same fieldsets as the closest listed field that contains it.
 */
function fieldsToAskAbout(sides: readonly SideFormulas[], budget: Budget): string[] {
  const listedFields = sides.flatMap(({ storage }) => storage.fieldsets.flatMap(({ fields }) => fields));
  const fieldsByVisibility = new Map<string, string>();
  for (const field of new Set(listedFields)) {
    spend(budget, listedFields.length);
    const visibility = sides.map((side) => serialize(fieldIsVisible(side, field), budget));
    if (new Set(visibility).size > 1) fieldsByVisibility.set(visibility.join("\n"), field);
  }
  return [...fieldsByVisibility.values()];
}

function fieldIsVisible({ access, storage, known }: SideFormulas, field: string): Formula {
  return fieldsetsAreGranted(access, known, fieldsetsHiding(storage.fieldsets, field));
}

/** Equal texts mean equal formulas. The cost also stands for that of building the formula. */
function serialize(formula: Formula, budget: Budget): string {
  const text = JSON.stringify(formula);
  spend(budget, 20 + text.length / 4);
  return text;
}

function missingBuckets(actual: Storage, baseline: Storage): string[] {
  const existing = new Set(baseline.buckets.map(({ name }) => name));
  return actual.buckets.map(({ name }) => name).filter((name) => !existing.has(name));
}
