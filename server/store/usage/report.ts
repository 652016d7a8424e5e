/**
 * Turns the usage of each finished hour into records. One transaction removes the hour's entries, writes its records and
 * advances `usage_progress`, whose row lock keeps other servers out. So each hour is reported exactly once, and a server
 * that stops at any point neither loses nor repeats one.
 */
import { SYSTEM_TABLE } from "../../policy/catalog/tables.js";
import type { Database, SqlTransaction } from "../postgres/database.js";
import type { HourlyUsage, NewRecord } from "../record-store.js";
import { insertRecord } from "../rows/write.js";
import { runStatement } from "../sql/statement.js";
import { COMPACT_ENTRIES_SQL, HOUR_MILLISECONDS, hourOf } from "./entries.js";
import { bytesBetween, measureSpans } from "./stored-bytes.js";

/** An hour is reported this long after its end, when its writes have committed. Later entries count in the next hour. */
const GRACE_MILLISECONDS = 5 * 60_000;
/** If no server has run for longer than this, the retained bytes of the earlier hours are not reported. */
const MAX_MISSED_HOURS = 7 * 24;

export async function reportUsage(
  db: Database,
  toRecord: (usage: HourlyUsage) => NewRecord,
  now: number,
  signal?: AbortSignal,
): Promise<void> {
  const firstOpenHour = hourOf(now - GRACE_MILLISECONDS);
  const oldestRetainedHour = firstOpenHour - MAX_MISSED_HOURS;
  const withNextHour = <T>(work: (tx: SqlTransaction, hour: number) => Promise<T>): Promise<T | undefined> =>
    db.transaction("write", async (tx) => {
      const [row] = await runStatement(tx, {
        text: `SELECT greatest(next_hour, least((SELECT min(hour) FROM usage_entries), $1::integer))
               FROM usage_progress FOR UPDATE SKIP LOCKED`,
        values: [oldestRetainedHour],
      });
      return row && work(tx, Number(row[0]));
    });
  await db.query("write", {
    text: `INSERT INTO usage_progress (id, next_hour) SELECT 1, least((SELECT min(hour) FROM usage_entries), $1::integer)
           WHERE NOT EXISTS (SELECT FROM usage_progress) ON CONFLICT DO NOTHING`,
    values: [hourOf(now)],
  });
  let isDue = await withNextHour(async (tx, hour) => {
    await runStatement(tx, { text: COMPACT_ENTRIES_SQL });
    return hour < firstOpenHour;
  });
  const retained = isDue ? await measureRetained(db) : [];
  while (isDue && !signal?.aborted) {
    isDue = await withNextHour(async (tx, hour) => {
      if (hour >= firstOpenHour) return false;
      const [start, end] = [hour * HOUR_MILLISECONDS * 1000, (hour + 1) * HOUR_MILLISECONDS * 1000];
      for (const usage of [...(await takeEntries(tx, hour)), ...(hour >= oldestRetainedHour ? retained : [])])
        if (usage.table !== SYSTEM_TABLE) await insertRecord(tx, SYSTEM_TABLE, toRecord({ ...usage, start, end }));
      await runStatement(tx, { text: "UPDATE usage_progress SET next_hour = $1", values: [hour + 1] });
      return true;
    });
  }
}

type Usage = Omit<HourlyUsage, "start" | "end">;

async function takeEntries(tx: SqlTransaction, hour: number): Promise<Usage[]> {
  const rows = await runStatement<[Usage["kind"], string, string, string]>(tx, {
    text: `WITH removed AS (DELETE FROM usage_entries WHERE hour <= $1 RETURNING *)
           SELECT kind, bucket, table_name, sum(bytes) FROM removed GROUP BY 1, 2, 3`,
    values: [hour],
  });
  return rows.map(([kind, bucket, table, bytes]) => ({ kind, bucket, table, bytes: Number(bytes) }));
}

async function measureRetained(db: Database): Promise<Usage[]> {
  const buckets = await db.query<[string, string, string]>("control", {
    text: "SELECT id, name, table_name FROM buckets ORDER BY id",
  });
  const spans = await measureSpans(
    db,
    buckets.map(([id]) => Number(id)),
  );
  return buckets.flatMap(([id, bucket, table]): Usage[] => {
    const bytes = Math.round(bytesBetween(spans.get(Number(id)) ?? []));
    return bytes > 0 ? [{ kind: "retain", bucket, table, bytes }] : [];
  });
}
