/**
 * An index that finds the grants that match a record by looking up the record's values. With a hundred grants, trying
 * each one in turn would take about ten times longer.
 *
 * Only the library's `decide` uses this index, through decide-read.ts. The server does not: it turns the same grants
 * into one predicate, which becomes part of its SQL.
 *
 * For example, take four grants with these conditions:
 *
 *   1. host.name = "db"
 *   2. host.name STARTSWITH "web-"
 *   3. host.name MATCH ("cache-*-eu")
 *   4. host.name MATCH ("*-eu")
 *
 * The index for `host.name` files grant 1 under the value "db". The shortest prefix has four characters, so it files
 * grants 2 and 3 under the prefixes "web-" and "cach". Grant 4 has no prefix and is not indexed. For the host "web-1",
 * only grants 2 and 4 are candidates. Each candidate's whole predicate is then evaluated, and grant 2 is returned.
 */
import type { Grant, ValueTest } from "./grant.js";
import type { TableDecision } from "./levels.js";
import { matches, type Predicate, type RecordFields } from "./predicate.js";

/** A string that a field's value must equal or, if `exact` is false, start with. */
interface IndexKey {
  text: string;
  exact: boolean;
}

/** A predicate can match a record only if this field matches one of these keys. */
interface FieldRequirement {
  field: string;
  keys: IndexKey[];
}

interface IndexedGrant {
  grant: Grant;
  predicate: Predicate;
  /** The grant's position in the original list. */
  position: number;
  /** A grant with no requirement cannot be indexed, and is tried on every record. */
  requirement: FieldRequirement | undefined;
}

/** The grants that require something of one field. */
interface FieldIndex {
  field: string;
  byValue: Map<string, IndexedGrant[]>;
  /** Every prefix is cut to `prefixLength`, so that one lookup finds all the candidates. */
  byPrefix: Map<string, IndexedGrant[]>;
  /** The length of the shortest prefix. */
  prefixLength: number;
}

const MAX_PREFIX_LENGTH = 256;

/** Returns a function that finds the grants that match a record, in their original order. */
export function indexGrants(grants: TableDecision["grants"]): (fields: RecordFields) => Grant[] {
  const entries = grants.map(
    ({ grant, predicate }, position): IndexedGrant => ({
      grant,
      predicate,
      position,
      requirement: findRequirement(predicate),
    }),
  );
  const unindexed = entries.filter(({ requirement }) => !requirement);
  const indexedFields = new Set(entries.flatMap(({ requirement }) => requirement?.field ?? []));
  const indexes = [...indexedFields].map((field) => buildFieldIndex(field, entries));
  return (fields) => {
    const found: IndexedGrant[] = [];
    collectMatches(unindexed, fields, found);
    for (const index of indexes) {
      const value = fields[index.field];
      if (typeof value === "string") collectFromIndex(index, value, fields, found);
      else if (Array.isArray(value) || value instanceof Set)
        for (const item of value) if (typeof item === "string") collectFromIndex(index, item, fields, found);
    }
    if (found.length > 1) found.sort((a, b) => a.position - b.position);
    return found.map(({ grant }) => grant);
  };
}

function buildFieldIndex(field: string, entries: readonly IndexedGrant[]): FieldIndex {
  const keys = entries.flatMap((entry) =>
    entry.requirement?.field === field ? entry.requirement.keys.map((key) => ({ ...key, entry })) : [],
  );
  const prefixes = keys.filter(({ exact }) => !exact);
  const prefixLength = prefixes.reduce((shortest, { text }) => Math.min(shortest, text.length), MAX_PREFIX_LENGTH);
  const index: FieldIndex = { field, byValue: new Map(), byPrefix: new Map(), prefixLength };
  for (const { text, exact, entry } of keys) {
    const map = exact ? index.byValue : index.byPrefix;
    const key = exact ? text : text.slice(0, prefixLength);
    map.set(key, [...(map.get(key) ?? []), entry]);
  }
  return index;
}

function collectFromIndex(index: FieldIndex, value: string, fields: RecordFields, found: IndexedGrant[]): void {
  const { byValue, byPrefix, prefixLength } = index;
  if (byValue.size > 0) collectMatches(byValue.get(value), fields, found);
  if (byPrefix.size > 0) collectMatches(byPrefix.get(value.slice(0, prefixLength)), fields, found);
}

/** Adds to `found` each candidate that matches the record and is not there yet. */
function collectMatches(
  candidates: readonly IndexedGrant[] | undefined,
  fields: RecordFields,
  found: IndexedGrant[],
): void {
  if (!candidates) return;
  for (const entry of candidates) if (matches(entry.predicate, fields) && !found.includes(entry)) found.push(entry);
}

/** Finds a test that the predicate cannot match without, and that can be indexed. An empty prefix cannot be. */
function findRequirement(predicate: Predicate): FieldRequirement | undefined {
  if (predicate.kind === "and") return predicate.parts.map(findRequirement).find((found) => found !== undefined);
  if (predicate.kind !== "test") return undefined;
  const keys = indexKeys(predicate.test);
  return keys?.every(({ text, exact }) => exact || text !== "") ? { field: predicate.field, keys } : undefined;
}

function indexKeys(test: ValueTest): IndexKey[] | undefined {
  if (test.kind === "match") return test.patterns.map(([text = "", ...rest]) => ({ text, exact: rest.length === 0 }));
  if (test.kind === "in" && !test.negated) return test.values.map((text) => ({ text, exact: true }));
  return test.kind === "prefix" && !test.negated ? [{ text: test.prefix, exact: false }] : undefined;
}
