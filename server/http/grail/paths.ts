/** An ActiveGate, and Dynatrace Managed, put the environment's id before each path. Pail has only one environment. */
const ENVIRONMENT_PREFIX = /^\/e\/[^/]+(?=\/)/;
/** Dynatrace's SDK reaches the classic `/api` through this prefix. */
const PLATFORM_PREFIX = /^\/platform\/classic\/environment-api(?=\/)/;

/** Reduces the spellings of an ingest path to one: `/e/abc123/api/v2/logs/ingest/` becomes `/api/v2/logs/ingest`. */
export function canonicalIngestPath(path: string): string {
  return path.replace(ENVIRONMENT_PREFIX, "").replace(PLATFORM_PREFIX, "/api").replace(/\/$/, "");
}
