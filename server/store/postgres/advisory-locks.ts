/**
 * The keys of PostgreSQL's advisory locks, with which the servers on one database take turns. Never change a key:
 * during an upgrade, old and new servers must still exclude each other.
 */

/** "pail" in ASCII, which makes a clash with another program's keys unlikely. */
const BASE_KEY = 0x7061696c;

/** Held during each step of removing expired records. */
export const RETENTION_LOCK = BASE_KEY;

/** Held while search indexes are built or dropped. */
export const SEARCH_INDEX_LOCK = BASE_KEY + 1;

/** Held while a starting server sets up the built-in objects. */
export const BOOTSTRAP_LOCK = BASE_KEY + 2;

/** Held, with a bucket's id as the second key, by a transaction that changes the bucket's segments. */
export const SEGMENT_LOCK = BASE_KEY + 3;

/** Held, with a bucket's id as the second key, while a server builds a segment for the bucket. */
export const SEGMENT_JOB_LOCK = BASE_KEY + 4;

/** Held while migrating. This is Prisma's own key, so that `prisma migrate deploy` and Pail wait for each other. */
export const MIGRATION_LOCK = 72707369;
