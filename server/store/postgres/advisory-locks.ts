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

/** Held while migrating. This is Prisma's own key, so that `prisma migrate deploy` and Pail wait for each other. */
export const MIGRATION_LOCK = 72707369;
