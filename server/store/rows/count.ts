import type { RecordScope } from "../../policy/access/scope.js";
import type { Bucket } from "../environment.js";
import { isDistributed } from "../postgres/citus/consistency.js";
import type { Database } from "../postgres/database.js";
import { parameters } from "../sql/statement.js";
import { partitionOf } from "./partitions.js";
import { type Selection, selectedSql } from "./selection.js";

export async function countRecords(db: Database, selection: Selection, signal?: AbortSignal): Promise<number> {
  const { values, bind } = parameters();
  const [row] = await db.query(
    "scan",
    { text: `SELECT count(*) FROM ${selectedSql(selection, bind, () => [])}`, values },
    signal,
  );
  return Number(row?.[0]);
}

/** Bytes on disk of the scope's buckets, with their indexes. */
export async function measureBuckets(db: Database, scope: RecordScope<Bucket>): Promise<number> {
  const size = (await isDistributed(db)) ? "citus_total_relation_size" : "pg_total_relation_size";
  const text = `SELECT coalesce(sum(${size}(to_regclass(name))), 0) FROM unnest($1::text[]) AS name`;
  const [row] = await db.query("scan", { text, values: [scope.buckets.map(({ bucket }) => partitionOf(bucket.id))] });
  return Number(row?.[0]);
}
