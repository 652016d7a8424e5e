/**
 * Where a query's records come from. The server implements this on RecordScopes, and the command line on files. The
 * engine never sees a hidden record or field, so it checks no permission.
 */
import type { Micros } from "../core/time.js";
import type { Filter } from "../query/filter.js";
import type { PageOrder } from "../query/page.js";
import type { Summary, SummaryRequest } from "../query/summary.js";
import type { Notification } from "./errors.js";

/** `table`: stored records with a time. `list`: a view or a system object, which has neither time nor buckets. */
export type DataObjectKind = "table" | "list";

export interface SourceRecord {
  /** The records of a table have a time and a bucket. */
  timestamp?: Micros;
  bucket?: string;
  /** The visible fields, as parsed JSON. An entity has `id` and `entity.name` among them. */
  fields: Readonly<Record<string, unknown>>;
}

/** A source must apply `from`, `to`, `buckets`, `filter` and `order` exactly. The other members are hints. */
export interface ScanRequest {
  /** The name after `fetch`, such as `logs`, `dt.entity.host` or `dt.system.buckets`. */
  object: string;
  /** The time range of a table. It includes `from` and excludes `to`. Absent for a list. */
  from?: Micros;
  to?: Micros;
  /** Names of buckets, in which `*` stands for any text. Absent means all that the caller may read. */
  buckets?: readonly string[];
  /** Only set if the source has `pushdown`. It may test `dt.system.bucket`. */
  filter?: Filter;
  /** Only set if the source has `pushdown`. Absent means any order. */
  order?: PageOrder;
  /** The engine will read no more than this many records. */
  limit?: number;
  /** The only fields that the query reads. Absent means all. */
  fields?: readonly string[];
}

export interface SourceContext {
  signal?: AbortSignal;
  notify(notification: Notification): void;
}

export interface DataSource {
  /** Returns undefined if there is no such object. It throws if the caller may not read the object. */
  kindOf(object: string): Promise<DataObjectKind | undefined>;
  /** Reads records in batches. The engine ends the iteration early when it has enough. */
  scan(request: ScanRequest, context: SourceContext): AsyncIterable<readonly SourceRecord[]>;
  /** Looks up entities of a view such as `dt.entity.host`. The result has the visible ones, by id. */
  entities(view: string, ids: readonly string[], context: SourceContext): Promise<ReadonlyMap<string, SourceRecord>>;
  /** Present if `scan` applies `filter` and `order` to tables. Without it, the engine does all the work itself. */
  pushdown?: {
    /** The most rows that `summarize` may be asked for. If a summary is truncated, the engine scans instead. */
    summaryRows: number;
    summarize(request: ScanRequest, summary: SummaryRequest, context: SourceContext): Promise<Summary>;
  };
}
