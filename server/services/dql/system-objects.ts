/** The objects that describe the environment to a DQL query. They list only what the caller may know about. */
import { recordScope } from "../../policy/access/scope.js";
import { ENTITIES_TABLE, SYSTEM_TABLE, TABLES } from "../../policy/catalog/tables.js";
import { knownBuckets } from "../data/buckets.js";
import { listViews } from "../data/entities.js";
import { measureBucket } from "../data/records.js";
import { isReadable } from "../data/tables.js";
import { requireCaller, type Session } from "../session.js";

type SystemRow = Record<string, unknown>;

/** `neededFields` are the only fields that the query reads. If it is undefined, the query reads them all. */
type ListRows = (session: Session, neededFields: readonly string[] | undefined) => Promise<SystemRow[]>;

/** The view of the query events in the system table. */
export const QUERY_EXECUTIONS = "dt.system.query_executions";

export const SYSTEM_OBJECTS: ReadonlyMap<string, ListRows> = new Map([
  ["dt.system.buckets", listBucketRows],
  ["dt.system.data_objects", listDataObjectRows],
]);

/** Measuring a bucket takes a scan, so these fields are computed only for a query that reads them. */
const MEASURED_FIELDS = { records: "recordCount", estimated_uncompressed_bytes: "sizeBytes" } as const;

async function listBucketRows(session: Session, neededFields: readonly string[] | undefined): Promise<SystemRow[]> {
  const caller = requireCaller(session);
  const rows: SystemRow[] = [];
  for (const bucket of knownBuckets(caller)) {
    const scope = recordScope(caller.access, caller.environment, bucket.table, Date.now());
    const row: SystemRow = {
      name: bucket.name,
      display_name: bucket.displayName,
      "dt.system.table": bucket.table,
      retention_days: bucket.retentionDays,
      has_access: scope.buckets.some((readable) => readable.bucket.id === bucket.id),
    };
    for (const [field, measure] of Object.entries(MEASURED_FIELDS))
      if (neededFields?.includes(field) ?? true) row[field] = await measureBucket(session, bucket, measure);
    rows.push(row);
  }
  return rows;
}

async function listDataObjectRows(session: Session): Promise<SystemRow[]> {
  const tables = TABLES.filter(({ name, bucket }) => bucket && isReadable(session, name)).map(({ name }) => name);
  const views = isReadable(session, ENTITIES_TABLE) ? await listViews(session) : [];
  const describe = (name: string, type: string): SystemRow => ({
    name,
    display_name: name,
    type,
    usable_with: name === "metrics" ? ["fetch", "timeseries"] : ["fetch"],
  });
  return [
    ...tables.map((name) => describe(name, "table")),
    ...[...views, ...SYSTEM_OBJECTS.keys(), ...(tables.includes(SYSTEM_TABLE) ? [QUERY_EXECUTIONS] : [])].map((name) =>
      describe(name, "view"),
    ),
  ];
}
