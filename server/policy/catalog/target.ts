/**
 * The system that policies are checked and proved for. Both speak the same policy language, but Dynatrace's Grail has
 * more tables than a Pail server, and has built-in buckets, fieldsets and policies of its own.
 *
 * Wherever a target is optional, it defaults to `pail`. The server itself never uses another.
 */
export const TARGETS = ["pail", "grail"] as const;

export type Target = (typeof TARGETS)[number];
