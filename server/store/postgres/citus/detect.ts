/** Returns a row if the Citus extension is installed in this database. */
export const HAS_CITUS_SQL = "SELECT FROM pg_extension WHERE extname = 'citus'";
/** Returns a row if the records are distributed. This query fails unless Citus is installed. */
export const IS_DISTRIBUTED_SQL = "SELECT FROM pg_dist_partition WHERE logicalrelid = 'records'::regclass";
