import type { Storage } from "../policy/access/scope.js";
import { TABLES } from "../policy/catalog/tables.js";
import { parseFilter } from "../query/filter.js";
import type { RoutingRule } from "../query/routing-rule.js";
import type { Bucket as BucketRow } from "./generated/prisma/client.js";
import type { Transaction } from "./postgres/database.js";
import { microsSql } from "./postgres/time.js";
import { type IdCipher, idCipher } from "./record-ids.js";

export type Bucket = BucketRow & { table: string };

/** What every request needs to know about the environment, as it was at one version. */
export interface Environment extends Storage<Bucket> {
  version: string;
  levelId: string;
  ids: IdCipher;
  /** The routing rules, in the order in which they apply. */
  routes: readonly RoutingRule[];
}

/**
 * The version includes the time of the change, because a database that was restored from a backup reuses the same
 * numbers.
 */
export const VERSION_SQL = `version || '@' || ${microsSql("changed_at")}`;

/** Makes every server load the environment again. */
export const RAISE_VERSION_SQL = "UPDATE environment SET version = version + 1, changed_at = clock_timestamp()";

/** Joins each bucket to its search index, if it has one. `indisvalid` is false until the index is finished. */
export const BUCKETS_WITH_SEARCH_INDEXES_SQL =
  "buckets LEFT JOIN pg_index ON indexrelid = to_regclass('records_' || id || '_search_idx')";

export function toBucket(row: BucketRow): Bucket {
  return { ...row, table: row.tableName };
}

export async function readVersion(tx: Transaction): Promise<string> {
  const [row] = await tx.$queryRawUnsafe<{ version: string }[]>(`SELECT ${VERSION_SQL} AS version FROM environment`);
  if (!row) throw new Error("The environment has not been set up.");
  return row.version;
}

async function readIndexedBucketIds(tx: Transaction): Promise<number[]> {
  const text = `SELECT id FROM ${BUCKETS_WITH_SEARCH_INDEXES_SQL} WHERE search_index AND indisvalid`;
  return (await tx.$queryRawUnsafe<{ id: number }[]>(text)).map(({ id }) => id);
}

const UNLIMITED = { filterNodes: Number.POSITIVE_INFINITY, filterDepth: Number.POSITIVE_INFINITY };

export async function loadEnvironment(tx: Transaction, version: string): Promise<Environment> {
  const { levelId, idKey } = await tx.environment.findFirstOrThrow();
  // During an upgrade, a newer server may have added a table. This release cannot serve its buckets, so it hides them.
  const where = { tableName: { in: TABLES.map(({ name }) => name) } };
  const rows = await tx.bucket.findMany({ where, orderBy: { name: "asc" } });
  const indexedIds = rows.some(({ searchIndex }) => searchIndex) ? await readIndexedBucketIds(tx) : [];
  const buckets = rows.map((row) => ({ ...toBucket(row), isIndexed: indexedIds.includes(row.id) }));
  const fieldsets = await tx.fieldset.findMany({ orderBy: { name: "asc" } });
  const routes = (await tx.route.findMany({ orderBy: { position: "asc" } })).map((route) => ({
    table: route.tableName,
    // The filter was within the limits when it was stored. Lowering the limits later must not stop ingest.
    when: route.when === null ? undefined : parseFilter(route.when, UNLIMITED),
    bucket: buckets.find(({ id }) => id === route.bucketId)?.name,
    securityContext: route.securityContext ?? undefined,
  }));
  return { version, levelId, ids: idCipher(idKey), buckets, fieldsets, routes };
}
