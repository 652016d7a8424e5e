import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { bootstrap } from "../../../server/app/bootstrap.js";
import { DEFAULT_LIMITS } from "../../../server/core/limits.js";
import { recordScope } from "../../../server/policy/access/scope.js";
import { parseFilter } from "../../../server/query/filter.js";
import type { Selection } from "../../../server/query/selection.js";
import { openRecordStore } from "../../../server/store/open-record-store.js";
import { type Database, openDatabase } from "../../../server/store/postgres/database.js";
import { migrate } from "../../../server/store/postgres/migrate.js";
import { readParquetSql } from "../../../server/store/segments/engine.js";
import { STORED_ID_SQL } from "../../../server/store/segments/layout.js";
import { packedRecordSql, printEntries, recordEntries } from "../../../server/store/segments/record-text.js";
import { type SegmentOptions, SegmentStorage } from "../../../server/store/segments/storage.js";
import { runStatement, type SqlStatement } from "../../../server/store/sql/statement.js";
import { accessOf } from "../../support/access.js";
import { createDatabase, preparedStatements } from "../../support/database.js";
import { ADMIN_TOKEN } from "../../support/server.js";

/** A database for one test file, on which the tests open record stores as if they were servers. */
export function useSegmentRig() {
  const closers: (() => unknown)[] = [];
  let db: Database;
  let url: string;
  let reader: SegmentStorage;
  let buckets = 0;

  function newFolder() {
    const folder = mkdtempSync(join(tmpdir(), "pail-test-cache-"));
    closers.push(() => rmSync(folder, { recursive: true, force: true }));
    return folder;
  }
  function openStorage(options: SegmentOptions = {}) {
    const storage = new SegmentStorage({ cacheDir: newFolder(), ...options });
    closers.push(() => storage.close());
    return storage;
  }
  function openStore(options: SegmentOptions = {}) {
    const store = openRecordStore(db, { cacheDir: newFolder(), ...options });
    closers.push(() => store.close());
    return store;
  }

  beforeAll(async () => {
    const database = await createDatabase();
    url = database.url;
    await migrate(url);
    db = openDatabase({ url, limits: DEFAULT_LIMITS, preparedStatements });
    closers.push(database.drop, () => db.close());
    await bootstrap(db, ADMIN_TOKEN);
    reader = openStorage();
  });
  afterAll(async () => {
    for (const close of closers.reverse()) await close();
  });

  const run = (statement: SqlStatement) => db.query("page", statement);
  const sql = (text: string, values?: unknown[]) => run({ text, values });
  const segments = (bucketId: number) => reader.catalog.list(run, { bucketIds: [bucketId] });

  async function newBucket(retentionDays = 35) {
    return db.prisma.$transaction(async (tx) => {
      const data = { name: `bucket_${++buckets}`, tableName: "logs", kind: "CUSTOM" as const, retentionDays };
      const { id } = await tx.bucket.create({ data });
      await openRecordStore(db).createBucket(tx, id);
      return id;
    });
  }

  /** Writes one batch. A string stands for a record's JSON text. */
  async function write(bucketId: number, records: (object | string)[], timeOf = (_index: number) => Date.now() * 1000) {
    const batch = openRecordStore(db).newBatch("logs");
    for (const [index, record] of records.entries())
      batch.add({
        bucketId,
        timestamp: timeOf(index),
        json: typeof record === "string" ? record : JSON.stringify(record),
      });
    await batch.write();
  }

  /** The bucket's rows and sealed records in one snapshot, each as "timestamp id fields", sorted. */
  function stored(bucketId: number) {
    return db.transaction("filter", async (tx) => {
      await tx.query("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
      const access = { user: "test", run: (statement: SqlStatement) => runStatement(tx, statement) };
      const rows = await access.run({
        text: `SELECT (extract(epoch FROM "timestamp") * 1000000)::bigint, encode(uuid_send(id), 'hex'), fields FROM records_${bucketId}`,
      });
      const lines = rows.map((row) => row.join(" "));
      for (const segment of await reader.catalog.list(access.run, { bucketIds: [bucketId] })) {
        const select = `SELECT "timestamp", ${STORED_ID_SQL}, ${packedRecordSql(segment)}`;
        const result = await reader.cache.withFiles([segment], access, ([path]) =>
          reader.engine.run(access, (connection) =>
            connection.runAndReadAll(`${select} FROM ${readParquetSql(path!)}`),
          ),
        );
        for (const [timestamp, id, packed] of result.getRows())
          lines.push(`${timestamp} ${id} ${printEntries(recordEntries(segment, String(packed)))}`);
      }
      return lines.sort();
    });
  }

  /** Selects all of a bucket's records, or those whose `n` is below a number. */
  function select(bucketId: number, below?: number): Selection {
    const bucket = { id: bucketId, name: "any", table: "logs", retentionDays: 35, includedQueryDays: null };
    const access = accessOf(["ALLOW storage:buckets:read; ALLOW storage:logs:read;"]);
    const scope = recordScope(access, { buckets: [bucket], fieldsets: [] }, "logs", Date.now());
    return { scope, filter: below === undefined ? undefined : parseFilter({ field: "n", lt: below }, DEFAULT_LIMITS) };
  }

  return {
    select,
    get db() {
      return db;
    },
    get url() {
      return url;
    },
    ...{ run, sql, segments, newBucket, write, stored, newFolder, openStore, openStorage },
    rowCount: async (bucketId: number) => Number((await sql(`SELECT count(*) FROM records_${bucketId}`))[0]![0]),
  };
}

export function numbered(count: number, from = 0) {
  return Array.from({ length: count }, (_, index) => ({ n: from + index, content: `line ${from + index}` }));
}

export function filesUnder(folder: string) {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => /\.(parquet|jsonl)$/.test(name))
    .map((name) => join(folder, name));
}

/** Returns the numbers of the records that `numbered` made, in order. */
export function numbersIn(stored: string[]) {
  return stored.map((line) => Number(/"n": (\d+)/.exec(line)![1])).sort((left, right) => left - right);
}

export function range(from: number, to: number) {
  return Array.from({ length: to - from }, (_, index) => from + index);
}
