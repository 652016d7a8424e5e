import pg from "pg";
import { type BackupManifest, hasSegments } from "./format.js";

type Table = BackupManifest["tables"][number];

/**
 * A restore rebuilds `_prisma_migrations` by migrating. `ingest_batches` holds transaction ids, which mean nothing on
 * another server. `background_queries` holds results that expire within minutes.
 */
const EXCLUDED_TABLES = ["_prisma_migrations", "ingest_batches", "background_queries"];

const TABLES_SQL = `
  SELECT relname AS name,
    ARRAY(SELECT attname::text FROM pg_attribute
          WHERE attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum) AS columns,
    ARRAY(SELECT target.relname::text FROM pg_constraint JOIN pg_class target ON target.oid = confrelid
          WHERE conrelid = pg_class.oid) AS refers
  FROM pg_class
  WHERE relnamespace = quote_ident(current_schema())::regnamespace AND relkind IN ('r', 'p') AND NOT relispartition
    AND relname <> ALL ($1) AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = pg_class.oid AND deptype = 'e')
  ORDER BY relkind DESC, relname`;

/**
 * Lists the tables to back up. They come from PostgreSQL's catalogue, so a table that is added later cannot be
 * forgotten. Referenced tables come first, and the records last.
 */
export async function listBackupTables(client: pg.Client): Promise<Table[]> {
  const { rows } = await client.query<Table & { refers: string[] }>(TABLES_SQL, [EXCLUDED_TABLES]);
  const seen = new Set<string>();
  const withReferenced = (name: string): Table[] => {
    const table = rows.find((row) => row.name === name);
    if (!table || seen.has(name)) return [];
    seen.add(name);
    return [...table.refers.flatMap(withReferenced), { name, columns: table.columns }];
  };
  return rows.flatMap((row) => withReferenced(row.name));
}

/** Returns the number of records that lie in segments. */
export async function countSealedRecords(client: pg.Client, manifest: BackupManifest): Promise<number> {
  if (!hasSegments(manifest)) return 0;
  return Number((await client.query("SELECT coalesce(sum(record_count), 0) AS records FROM segments")).rows[0].records);
}

export function columnList(table: Table): string {
  return table.columns.map(pg.escapeIdentifier).join(", ");
}
