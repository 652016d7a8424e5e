/**
 * Reads pages of records from rows and segments.
 *
 * A page with no filter or search is first tried with the fast plans of rows/paging/plans.ts. If segments have nothing to
 * add to those rows, as is usual for the newest page, that is all. Otherwise the rows and the list of segments are read
 * from one snapshot, and sealed-page.ts merges them.
 */
import type { Limits } from "../../core/limits.js";
import { maxPageBytes, maxReadableBytes } from "../../core/response-budget.js";
import type { Page, PageRequest, VisibleRecord } from "../../query/page.js";
import type { Selection } from "../../query/selection.js";
import { segmentRange } from "../duckdb-sql/selection.js";
import { type PoolName, queryTimeoutError } from "../postgres/database.js";
import type { IdCipher } from "../record-ids.js";
import { generalPageStatement } from "../rows/page.js";
import { isNewerThanSegments, type PageRow, rowStoredId, rowTimestamp } from "../rows/paging/page-row.js";
import type { PagePlanner } from "../rows/paging/planner.js";
import { pageShape } from "../rows/paging/sql-builder.js";
import { type RunStatement, type SegmentRange, SegmentRemovedError } from "../segments/catalog.js";
import { boundRows, endedBySize, takeRows } from "../sql/bounded-rows.js";
import { mergeSealedRecords, type PageLimits } from "./sealed-page.js";
import { type ReadContext, SegmentReader } from "./segment-reader.js";

export class PageReader {
  readonly #context: ReadContext;
  readonly #planner: PagePlanner;

  constructor(context: ReadContext, planner: PagePlanner) {
    this.#context = context;
    this.#planner = planner;
  }

  async read(
    selection: Selection,
    { order, first, after, maxBytes: requestedBytes = Number.POSITIVE_INFINITY }: PageRequest,
    ids: IdCipher,
    signal?: AbortSignal,
  ): Promise<Page<VisibleRecord>> {
    const { limits } = this.#context.db;
    const request: PageLimits = {
      order,
      // One extra record tells whether another page follows.
      limit: first + 1,
      after: after && { timestamp: after.timestamp, id: ids.decrypt(after.id) },
      maxBytes: Math.min(requestedBytes, maxPageBytes(limits)),
      maxRecordBytes: maxReadableBytes(limits),
    };
    const rows =
      (await this.#readWithPlans(selection, request, signal)) ??
      (await this.#readWithRetries(selection, request, signal));
    const bucketNames = new Map(selection.scope.buckets.map(({ bucket }) => [String(bucket.id), bucket.name]));
    const { rows: pageRows, hasMore } = takeRows(rows, first, request.maxBytes);
    const publicIds = ids.encrypt(pageRows.map(rowStoredId));
    const nodes = pageRows.map((row, index) => {
      const [, bucketId, json] = row;
      return {
        timestamp: rowTimestamp(row),
        id: publicIds[index] ?? "",
        bucket: bucketNames.get(bucketId) ?? "",
        json,
      };
    });
    return { nodes, hasNextPage: hasMore };
  }

  /** Returns undefined if no plan can read the page, or if a sealed record may belong on it. */
  async #readWithPlans(
    selection: Selection,
    request: PageLimits,
    signal?: AbortSignal,
  ): Promise<PageRow[] | undefined> {
    const { db, storage } = this.#context;
    const { scope, from, to, filter, search, batches } = selection;
    const { order, limit, after, maxBytes } = request;
    // A filtered page gets no prepared plan, because filters vary endlessly and their best plan depends on their values.
    if (filter || search || batches || scope.buckets.length === 0) return undefined;
    // Citus would fetch all of a plan's candidates to its coordinator, but runs the general statement on its workers.
    if (await db.hasCitus()) return undefined;
    const range = { now: scope.now * 1000, from, to, after, maxBytes };
    const rows = await this.#planner.read(db, scope, pageShape(order, limit, range, db.limits), range, signal);
    if (!rows) return undefined;
    const lastRow = lastRowOfFullPage(rows, request);
    if (lastRow && isNewerThanSegments(lastRow)) return rows;
    // Sealed records never become rows again. So if no segment has records for the page now, none had a moment ago.
    const segments = await storage.catalog.list(
      this.#runOutsideSnapshot(signal),
      pageRange(selection, request, lastRow),
    );
    return segments.length === 0 ? rows : undefined;
  }

  /** Starts again if a segment is replaced before its file has been fetched. The time limit applies to all attempts. */
  #readWithRetries(selection: Selection, request: PageLimits, signal?: AbortSignal): Promise<PageRow[]> {
    return withTimeLimit(this.#context.db.limits, signal, async (limitedSignal) => {
      for (;;) {
        try {
          return await this.#readRowsAndSegments(selection, request, limitedSignal);
        } catch (error) {
          if (!(error instanceof SegmentRemovedError)) throw error;
        }
      }
    });
  }

  /** The snapshot ends before the segments are scanned, so that a slow scan holds no connection that pages need. */
  async #readRowsAndSegments(selection: Selection, request: PageLimits, signal: AbortSignal): Promise<PageRow[]> {
    const { db, storage } = this.#context;
    const { order, limit, after, maxBytes } = request;
    const { shareKey, responseBudget } = db.consumer;
    const statement = { ...generalPageStatement(selection, order, limit, after, db.limits), maxBytes };
    const access = { user: shareKey, signal, run: this.#runOutsideSnapshot(signal) };
    const { rows, segments } = await db.snapshot(
      choosePool(selection),
      async (snapshot) => {
        const listed = await storage.catalog.list(snapshot.query, pageRange(selection, request));
        const segments = SegmentReader.open(storage, access, selection, listed);
        // Rows that sealed records may push off the page are counted later, if they stay.
        return { segments, rows: await snapshot.query<PageRow>(statement, segments ? undefined : responseBudget) };
      },
      signal,
    );
    return segments ? boundRows(await mergeSealedRecords(segments, rows, request), maxBytes, responseBudget) : rows;
  }

  /** The catalogue and the bytes of segments are no part of the response, so they do not count against its budget. */
  #runOutsideSnapshot(signal?: AbortSignal): RunStatement {
    const { db } = this.#context;
    return (statement) => db.forConsumer({ shareKey: db.consumer.shareKey }).query("page", statement, signal);
  }
}

function lastRowOfFullPage(rows: readonly PageRow[], { limit, maxBytes }: PageLimits): PageRow | undefined {
  return rows.length === limit || endedBySize(rows, maxBytes) ? rows.at(-1) : undefined;
}

/** Returns the range in which a sealed record can belong on the page: from the cursor to the last row of a full page. */
function pageRange(selection: Selection, { order, after }: PageLimits, lastRow?: PageRow): SegmentRange {
  const { bucketIds, from = 0, to = Number.MAX_SAFE_INTEGER } = segmentRange(selection);
  const ends = [after?.timestamp, lastRow && rowTimestamp(lastRow)];
  const [oldest = from, newest = to] = order === "OLDEST_FIRST" ? ends : ends.toReversed();
  return { bucketIds, from: Math.max(from, oldest), to: Math.min(to, newest + 1) };
}

/** A filter or search that matches nothing reads its whole time range, so it must not hold up the unfiltered pages. */
function choosePool({ batches, search, filter }: Selection): PoolName {
  if (batches) return "page";
  if (search) return "scan";
  return filter ? "filter" : "page";
}

/** Gives `work` a signal that aborts when `signal` does, or when the time for a query is up. */
async function withTimeLimit<T>(
  limits: Limits,
  signal: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, limits.queryMilliseconds);
  signal?.addEventListener("abort", abort);
  if (signal?.aborted) abort();
  try {
    return await work(controller.signal);
  } catch (error) {
    throw controller.signal.aborted && !signal?.aborted ? queryTimeoutError(limits) : error;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  }
}
