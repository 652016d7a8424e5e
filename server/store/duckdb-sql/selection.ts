/** Translates a Selection for DuckDB. Every statement that reads or deletes sealed records gets its condition here. */
import { clampInstant, DAY_MICROS, type Micros } from "../../core/time.js";
import type { Predicate } from "../../policy/access/predicate.js";
import type { BucketScope } from "../../policy/access/scope.js";
import type { Selection, StoredBucket } from "../../query/selection.js";
import type { Segment, SegmentRange } from "../segments/catalog.js";
import { STORED_ID_SQL } from "../segments/layout.js";
import { type CompiledCondition, compileFilter, compilePredicate, testFieldSql } from "./conditions.js";
import { allSql, anySql, DuckDbParameters, FALSE, someElementSql, TRUE } from "./expression.js";
import { storedFields } from "./field-sql.js";
import { searchCases } from "./search.js";
import { VisibleFields } from "./visible-fields.js";

/** What to read of one segment. */
export interface SegmentScan {
  segment: Segment;
  scope: BucketScope<StoredBucket>;
  /** The condition that a record is selected. It is TRUE or FALSE if the catalogue decides it for all the records. */
  condition: string;
  fields: VisibleFields;
}

/** Returns the buckets and the time range in which segments can hold selected records. */
export function segmentRange({ scope, from, to }: Selection): SegmentRange {
  return { bucketIds: scope.buckets.map(({ bucket }) => bucket.id), from, to };
}

/** A Selection, compiled once for all the segments of a read. */
export class SegmentSelection {
  readonly parameters = new DuckDbParameters();
  readonly #selection: Selection;
  readonly #scopes: Map<number, BucketScope<StoredBucket>>;
  readonly #policies = new Map<Predicate, CompiledCondition>();
  readonly #filter: CompiledCondition<VisibleFields> | undefined;
  readonly #search: ReturnType<typeof searchCases> | undefined;

  constructor(selection: Selection) {
    const { scope, filter, search } = selection;
    this.#selection = selection;
    this.#scopes = new Map(scope.buckets.map((bucketScope) => [bucketScope.bucket.id, bucketScope]));
    this.#filter = filter && compileFilter(filter, this.parameters);
    this.#search = search ? searchCases(search, this.parameters) : undefined;
  }

  /** Returns what to read of a segment, or undefined if the segment can be skipped. */
  scanOf(segment: Segment): SegmentScan | undefined {
    const scope = this.#scopes.get(segment.bucketId);
    if (!scope) return undefined;
    const { from = 0, to } = this.#selection;
    const earliestVisible = this.#selection.scope.now * 1000 - scope.days * DAY_MICROS;
    const inRange = allSql([timeRangeSql(segment, Math.max(from, earliestVisible), to), this.#batchesSql(segment)]);
    if (inRange === FALSE) return undefined;
    const allowed = this.#policySql(segment, scope.predicate);
    if (allowed === FALSE) return undefined;

    const fields = new VisibleFields(segment, scope, this.parameters);
    const matches = allSql([this.#filter?.(fields) ?? TRUE, this.#searchSql(fields)]);
    // The catalogue also describes the records that the user cannot see. If a filter could skip a segment by their
    // values, the user could guess those values from whether a damaged segment gives an error.
    const seesAllRecords = allowed === TRUE && segment.earliest >= earliestVisible && scope.copies.length === 0;
    if (matches === FALSE && seesAllRecords) return undefined;
    return { segment, scope, condition: allSql([inRange, allowed, matches]), fields };
  }

  /** Unlike a filter or a search, a policy can test hidden fields. */
  #policySql(segment: Segment, predicate: Predicate): string {
    const policy = this.#policies.get(predicate) ?? compilePredicate(predicate, this.parameters);
    this.#policies.set(predicate, policy);
    return policy(storedFields(segment, this.parameters));
  }

  #batchesSql(segment: Segment): string {
    const { batches } = this.#selection;
    if (!batches) return TRUE;
    return anySql(
      batches.map((batch) => {
        const [first, last] = [batch.firstId.replaceAll("-", ""), batch.lastId.replaceAll("-", "")];
        if (last < segment.firstId || first > segment.lastId) return FALSE;
        return `(${STORED_ID_SQL} BETWEEN ${this.parameters.bind(first)} AND ${this.parameters.bind(last)})`;
      }),
    );
  }

  #searchSql(fields: VisibleFields): string {
    const search = this.#search;
    if (!search) return TRUE;
    const rareEntries = fields.rareEntriesSql();
    return anySql([
      ...fields.columns().map(({ field }) => testFieldSql(field, search)),
      rareEntries ? someElementSql(rareEntries, "entry", search.json("entry.value")) : FALSE,
    ]);
  }
}

/** Returns the condition that a record's time is at least `from`, and before `to`. */
function timeRangeSql({ earliest, latest }: Segment, from: Micros | undefined, to: Micros | undefined): string {
  if ((from !== undefined && latest < from) || (to !== undefined && earliest >= to)) return FALSE;
  return allSql([
    from !== undefined && earliest < from ? `("timestamp" >= ${Math.ceil(clampInstant(from))})` : TRUE,
    to !== undefined && latest >= to ? `("timestamp" < ${Math.ceil(clampInstant(to))})` : TRUE,
  ]);
}

/** Returns the condition that a segment's record is selected, or undefined if the segment can be skipped. */
export function segmentCondition(
  selection: Selection,
  segment: Segment,
): { sql: string; values: Record<string, string> } | undefined {
  const compiled = new SegmentSelection(selection);
  const sql = compiled.scanOf(segment)?.condition;
  return sql === undefined ? undefined : { sql, values: compiled.parameters.valuesFor(sql) };
}
