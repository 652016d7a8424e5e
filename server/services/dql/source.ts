/**
 * Gives a DQL query its data. Every table is read through a RecordScope and every view through an EntityScope, whether
 * `fetch`, `timeseries`, a subquery or an entity function asks for it. The engine therefore never sees, or counts, a
 * hidden record or field.
 */
import { forbidden, PailError, quoted } from "../../core/errors.js";
import { DqlError } from "../../dql/errors.js";
import { inScanRange } from "../../dql/memory-source.js";
import { allOf } from "../../dql/plan/filters.js";
import { isStorableText } from "../../dql/plan/rows.js";
import type { DataObjectKind, DataSource, ScanRequest, SourceContext, SourceRecord } from "../../dql/source.js";
import type { Grant } from "../../policy/access/grant.js";
import {
  type EntityScope,
  entityScope,
  type RecordScope,
  recordScope,
  withinBuckets,
} from "../../policy/access/scope.js";
import { findTable, SYSTEM_TABLE } from "../../policy/catalog/tables.js";
import type { Filter } from "../../query/filter.js";
import { OVERSIZED_FIELD } from "../../query/page.js";
import type { Selection } from "../../query/selection.js";
import type { Summary, SummaryRequest } from "../../query/summary.js";
import { ALL_ENTITIES, type EntityKey, isTypeView, readEntities } from "../../store/entities.js";
import type { Bucket } from "../../store/environment.js";
import { type Caller, requireCaller, type Session, type Stores } from "../session.js";
import { scanTable } from "./scan-table.js";
import { QUERY_EXECUTIONS, SYSTEM_OBJECTS } from "./system-objects.js";

const ENTITIES_PER_READ = 500;
/** A wider summary is left to the engine, so that a query cannot make the database plan a huge statement. */
const MAX_STORE_SUMMARY_COLUMNS = 50;

const IS_QUERY_EVENT: Filter = {
  kind: "field",
  field: "event.kind",
  test: { kind: "in", values: ["QUERY_EXECUTION_EVENT"] },
};

export class SessionSource implements DataSource {
  /** What the query has read so far, and the statements that allowed it, for the audit trail. */
  readonly used = {
    tables: new Set<string>(),
    views: new Set<string>(),
    buckets: new Set<string>(),
    grants: new Set<Grant>(),
  };
  readonly pushdown: NonNullable<DataSource["pushdown"]>;
  readonly #session: Session;
  readonly #caller: Caller;
  readonly #stores: Stores;
  /** All parts of a query are checked at the same instant. */
  readonly #now: number;
  #isAnythingHidden = false;

  constructor(session: Session, now: number) {
    this.#now = now;
    this.#session = session;
    this.#caller = requireCaller(session);
    this.#stores = session.storesForStreaming();
    this.pushdown = {
      summaryRows: session.db.limits.summaryRows,
      summarize: (request, summary, context) => this.#summarize(request, summary, context),
    };
  }

  async kindOf(object: string): Promise<DataObjectKind | undefined> {
    if (SYSTEM_OBJECTS.has(object)) return "list";
    if (isView(object)) {
      this.#entityScope(object);
      return "list";
    }
    if (!findTable(tableOf(object))?.bucket) return undefined;
    this.#recordScope(tableOf(object));
    return "table";
  }

  async *scan(request: ScanRequest, context: SourceContext): AsyncGenerator<readonly SourceRecord[]> {
    const listSystemObject = SYSTEM_OBJECTS.get(request.object);
    if (listSystemObject) {
      this.used.tables.add(request.object);
      const rows = await listSystemObject(this.#session, request.fields);
      yield rows.map((fields) => ({ fields }));
    } else if (isView(request.object)) yield* this.#scanView(request.object, undefined, context);
    else yield* this.#scanTable(request, context);
  }

  async entities(view: string, ids: readonly string[], context: SourceContext): Promise<Map<string, SourceRecord>> {
    if (!isView(view)) throw new DqlError("UNKNOWN_DATA_OBJECT", `There is no view ${quoted(view)}.`);
    const storableIds = ids.filter(isStorableText);
    const found = new Map<string, SourceRecord>();
    for (let start = 0; start < storableIds.length; start += ENTITIES_PER_READ) {
      const values = storableIds.slice(start, start + ENTITIES_PER_READ);
      const filter: Filter = { kind: "field", field: "entity.id", test: { kind: "in", values } };
      // These entities are all held until the lookup ends, so they count against the response's budget.
      for await (const entities of this.#scanView(view, filter, context, this.#session))
        for (const entity of entities) found.set(String(entity.fields.id), entity);
    }
    return found;
  }

  /** Returns undefined if a record or a field in the buckets that were read is hidden, since the size would count it. */
  async estimateScannedBytes(): Promise<number | undefined> {
    return this.#isAnythingHidden ? undefined : this.#stores.recordStore.estimateScannedBytes();
  }

  async *#scanTable(request: ScanRequest, context: SourceContext): AsyncGenerator<SourceRecord[]> {
    const selection = this.#select(request, context);
    if (!selection) return;
    const { recordStore } = this.#stores;
    for await (const records of scanTable(
      recordStore,
      selection,
      request,
      this.#caller.environment.ids,
      context.signal,
    ))
      yield records.map(({ timestamp, bucket, json }) => ({ timestamp, bucket, fields: parseFields(json, context) }));
  }

  async *#scanView(
    view: string,
    filter: Filter | undefined,
    context: SourceContext,
    { db }: Stores = this.#stores,
  ): AsyncGenerator<SourceRecord[]> {
    const selection = { scope: this.#entityScope(view), view, filter };
    let after: EntityKey | undefined;
    do {
      const { nodes, hasNextPage } = await readEntities(db, selection, ENTITIES_PER_READ, after, context.signal);
      yield nodes.map(({ view: type, id, name, json }) => {
        const identity = { id, "entity.name": name, "entity.type": type };
        // The identity comes first among the columns, and also wins over stored fields of the same names.
        return { fields: { ...identity, ...parseFields(json, context), ...identity } };
      });
      after = hasNextPage ? nodes.at(-1) : undefined;
    } while (after);
  }

  async #summarize(request: ScanRequest, summary: SummaryRequest, context: SourceContext): Promise<Summary> {
    if (summary.by.length + summary.aggregations.length > MAX_STORE_SUMMARY_COLUMNS)
      return { rows: [], truncated: true };
    const selection = this.#select(request, context);
    if (!selection) return { rows: [], truncated: false };
    return this.#stores.recordStore.summarize(selection, summary, context.signal);
  }

  /** Returns undefined, with a warning, if no bucket is left. A hidden bucket looks like one that does not exist. */
  #select({ object, buckets, from, to, filter }: ScanRequest, context: SourceContext): Selection | undefined {
    const table = tableOf(object);
    const readable = this.#recordScope(table);
    const scope = buckets
      ? withinBuckets(readable, ({ name }) => inScanRange({ object, buckets }, { bucket: name, fields: {} }))
      : readable;
    this.used.tables.add(table);
    this.#isAnythingHidden ||= scope.buckets.some(
      ({ bucket, predicate, hidden, days }) =>
        predicate.kind !== "everything" || hidden.length > 0 || days < bucket.retentionDays,
    );
    for (const { bucket } of scope.buckets) this.used.buckets.add(bucket.name);
    for (const grant of scope.grants) this.used.grants.add(grant);
    if (scope.buckets.length > 0) {
      const filters = [object === QUERY_EXECUTIONS ? IS_QUERY_EVENT : undefined, filter].filter(
        (each) => each !== undefined,
      );
      return { scope, from, to, filter: filters.length > 0 ? allOf(filters) : undefined };
    }
    const message =
      readable.buckets.length === 0
        ? `You may read no bucket of the table ${object}: missing ${readable.missingPermissions.join(" and ")}.`
        : `The table ${object} has no bucket that you can read and that \`bucket:\` names.`;
    context.notify({ severity: "WARNING", type: "MISSING_BUCKET_PERMISSIONS", message });
    return undefined;
  }

  /** As in Grail, a caller who lacks the table's permission is refused, and one who only lacks buckets gets no records. */
  #recordScope(table: string): RecordScope<Bucket> {
    const { access, environment } = this.#caller;
    const scope = recordScope(access, environment, table, this.#now);
    if (scope.missingPermissions.some((permission) => permission === findTable(table)?.readPermission))
      throw this.#notAuthorized(`read the table ${table}`, scope.missingPermissions);
    return scope;
  }

  #entityScope(view: string): EntityScope {
    const scope = entityScope(this.#caller.access, this.#now);
    if (scope.predicate.kind === "nothing") throw this.#notAuthorized("read entities", ["storage:entities:read"]);
    this.used.views.add(view);
    for (const grant of scope.grants) this.used.grants.add(grant);
    return scope;
  }

  #notAuthorized(action: string, missingPermissions: readonly string[]): PailError {
    const { code, message, details } = forbidden(action, missingPermissions, this.#caller.access);
    return new PailError(code, message, { ...details, errorType: "NOT_AUTHORIZED_FOR_TABLE" });
  }
}

function tableOf(object: string): string {
  return object === QUERY_EXECUTIONS ? SYSTEM_TABLE : object;
}

/** A view that does not exist is empty, so that it looks the same as one whose entities are all hidden. */
function isView(object: string): boolean {
  return object === ALL_ENTITIES || isTypeView(object);
}

function parseFields(json: string, context: SourceContext): Record<string, unknown> {
  const fields: Record<string, unknown> = JSON.parse(json);
  if (fields[OVERSIZED_FIELD] === true) {
    const message = `A record is too large to read, so the query saw only the field ${OVERSIZED_FIELD} in its place.`;
    context.notify({ severity: "WARNING", type: "RECORD_TOO_LARGE", message });
  }
  return fields;
}
