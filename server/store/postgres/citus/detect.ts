export const HAS_CITUS_SQL = "SELECT FROM pg_extension WHERE extname = 'citus'";
/** It runs only where the extension is. */
export const IS_DISTRIBUTED_SQL = "SELECT FROM pg_dist_partition WHERE logicalrelid = 'records'::regclass";
