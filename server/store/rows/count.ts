import type { RecordScope } from "../../policy/access/scope.js";
import type { Selection, StoredBucket } from "../../query/selection.js";
import { isDistributed } from "../postgres/citus/consistency.js";
import type { Database } from "../postgres/database.js";
import { type SqlStatement, sqlParameters } from "../sql/statement.js";
import { partitionName } from "./partitions.js";
import { selectedSql } from "./selection-sql.js";

export function countStatement(selection: Selection): SqlStatement {
  const { values, bind } = sqlParameters();
  return { text: `SELECT count(*) FROM ${selectedSql(selection, bind, () => [])}`, values };
}

/** Returns the size on disk of the scope's buckets in bytes, including their indexes. */
export async function measureBuckets(db: Database, scope: RecordScope<StoredBucket>): Promise<number> {
  const size = (await isDistributed(db)) ? "citus_total_relation_size" : "pg_total_relation_size";
  const text = `SELECT coalesce(sum(${size}(to_regclass(name))), 0) FROM unnest($1::text[]) AS name`;
  const [row] = await db.query("scan", { text, values: [scope.buckets.map(({ bucket }) => partitionName(bucket.id))] });
  return Number(row?.[0]);
}
