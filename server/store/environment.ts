import type { Storage } from "../policy/access/scope.js";
import { parseFilter } from "../query/filter.js";
import type { RoutingRule } from "../query/routing-rule.js";
import type { Bucket as BucketRow } from "./generated/prisma/client.js";
import type { Transaction } from "./postgres/database.js";
import { type IdCipher, idCipher } from "./rows/ids.js";
import { microsSql } from "./sql/time.js";

export type Bucket = BucketRow & { table: string };

/** What every request needs to know of the environment, as it stood at one version. */
export interface Environment extends Storage<Bucket> {
  version: string;
  levelId: string;
  ids: IdCipher;
  /** In order. */
  routes: readonly RoutingRule[];
}

/** With its time, because a database restored from a backup counts the same numbers again. */
export const VERSION_SQL = `version || '@' || ${microsSql("changed_at")}`;

export function toBucket(row: BucketRow): Bucket {
  return { ...row, table: row.tableName };
}

export async function readVersion(tx: Transaction): Promise<string> {
  const [row] = await tx.$queryRawUnsafe<{ version: string }[]>(`SELECT ${VERSION_SQL} AS version FROM environment`);
  if (!row) throw new Error("The environment has not been set up.");
  return row.version;
}

const UNLIMITED = { filterNodes: Number.POSITIVE_INFINITY, filterDepth: Number.POSITIVE_INFINITY };

export async function loadEnvironment(tx: Transaction, version: string): Promise<Environment> {
  const { levelId, idKey } = await tx.environment.findFirstOrThrow();
  const buckets = (await tx.bucket.findMany({ orderBy: { name: "asc" } })).map(toBucket);
  const fieldsets = await tx.fieldset.findMany({ orderBy: { name: "asc" } });
  const routes = (await tx.route.findMany({ orderBy: { position: "asc" } })).map((route) => ({
    table: route.tableName,
    // It met the limits when it was stored; lowering them must not stop ingest.
    when: route.when === null ? undefined : parseFilter(route.when, UNLIMITED),
    bucket: buckets.find(({ id }) => id === route.bucketId)?.name,
    securityContext: route.securityContext ?? undefined,
  }));
  return { version, levelId, ids: idCipher(idKey), buckets, fieldsets, routes };
}
