/** Lists the segments that a read needs, and runs DuckDB's statements on their files. */
import type { DuckDBValue } from "@duckdb/node-api";
import type { Selection } from "../../query/selection.js";
import type { DuckDbParameters } from "../duckdb-sql/expression.js";
import { type SegmentScan, SegmentSelection, segmentRange } from "../duckdb-sql/selection.js";
import type { Database } from "../postgres/database.js";
import type { Snapshot } from "../postgres/snapshot.js";
import type { SegmentAccess } from "../segments/cache.js";
import type { Segment } from "../segments/catalog.js";
import { sqlString } from "../segments/engine.js";
import type { SegmentStorage } from "../segments/storage.js";

/** The two places in which records lie, for one user. */
export interface ReadContext {
  db: Database;
  storage: SegmentStorage;
}

/** A scan whose segment has been leased from the cache. */
export interface FileScan extends SegmentScan {
  path: string;
}

/** This bounds the size of a statement and the number of open files. */
const MAX_FILES_PER_STATEMENT = 200;

export class SegmentReader {
  readonly storage: SegmentStorage;
  /** The segments that may hold selected records. */
  readonly scans: readonly SegmentScan[];
  readonly parameters: DuckDbParameters;
  readonly #access: SegmentAccess;

  private constructor(
    storage: SegmentStorage,
    access: SegmentAccess,
    scans: SegmentScan[],
    parameters: DuckDbParameters,
  ) {
    this.storage = storage;
    this.#access = access;
    this.scans = scans;
    this.parameters = parameters;
  }

  /** Returns undefined if the catalogue shows that none of the segments holds a selected record. */
  static open(
    storage: SegmentStorage,
    access: SegmentAccess,
    selection: Selection,
    segments: readonly Segment[],
  ): SegmentReader | undefined {
    if (segments.length === 0) return undefined;
    const compiled = new SegmentSelection(selection);
    const scans = segments.flatMap((segment) => compiled.scanOf(segment) ?? []);
    return scans.length > 0 ? new SegmentReader(storage, access, scans, compiled.parameters) : undefined;
  }

  /** Splits scans, in order, into batches that one statement can read. */
  batches(scans: readonly SegmentScan[]): SegmentScan[][] {
    const batches: SegmentScan[][] = [];
    let start = 0;
    for (const { length } of this.storage.cache.groupsThatFit(scans.map(({ segment }) => segment))) {
      const end = start + length;
      for (; start < end; start += MAX_FILES_PER_STATEMENT)
        batches.push(scans.slice(start, Math.min(start + MAX_FILES_PER_STATEMENT, end)));
      start = end;
    }
    return batches;
  }

  /** Runs the statement that `buildSql` makes for the files of one batch. Its result must be small. */
  query(batch: readonly SegmentScan[], buildSql: (files: FileScan[]) => string): Promise<DuckDBValue[][]> {
    const segments = batch.map(({ segment }) => segment);
    return this.storage.cache.withFiles(segments, this.#access, (paths) => {
      const sql = buildSql(batch.map((scan, index) => ({ ...scan, path: String(paths[index]) })));
      return this.storage.engine.run(this.#access, async (connection) =>
        (await connection.runAndReadAll(sql, this.parameters.valuesFor(sql))).getRows(),
      );
    });
  }
}

/**
 * Runs `work` in a snapshot, with the segments of that snapshot. A seal adds a segment and deletes its rows in one
 * transaction, so each record is either among the snapshot's rows or in one of these segments.
 */
export function scanInSnapshot<T>(
  { db, storage }: ReadContext,
  selection: Selection,
  signal: AbortSignal | undefined,
  work: (snapshot: Snapshot, segments: SegmentReader | undefined) => Promise<T>,
): Promise<T> {
  const read = async (snapshot: Snapshot): Promise<T> => {
    const access = { user: db.consumer.shareKey, signal: snapshot.signal, run: snapshot.query };
    const segments = await storage.catalog.list(access.run, segmentRange(selection));
    return work(snapshot, SegmentReader.open(storage, access, selection, segments));
  };
  return db.snapshot("scan", read, signal);
}

/**
 * Returns a subquery for the selected records of the files, with the given columns. Files that need the same SQL are
 * read together, which DuckDB plans much faster than a branch for each.
 */
export function scannedRecordsSql(files: readonly FileScan[], columnsOf: (file: FileScan) => string[]): string {
  const branches = new Map<string, { columns: string; condition: string; paths: string[] }>();
  for (const file of files) {
    const columns = columnsOf(file).join(", ");
    const key = `${columns} WHERE ${file.condition}`;
    const branch = branches.get(key) ?? { columns, condition: file.condition, paths: [] };
    branch.paths.push(file.path);
    branches.set(key, branch);
  }
  const selects = [...branches.values()].map(
    ({ columns, condition, paths }) => `SELECT ${columns} FROM ${readFilesSql(paths)} WHERE ${condition}`,
  );
  return `(${selects.join(" UNION ALL ")})`;
}

export function readFilesSql(paths: readonly string[]): string {
  return `read_parquet([${paths.map(sqlString).join(", ")}], hive_partitioning = false)`;
}
