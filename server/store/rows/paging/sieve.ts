/** One condition for the rows of all groups. What several groups test alike stands once, however the rest differs. */
import { anyOf, type Predicate } from "../../../policy/access/predicate.js";
import { and, type Bind, or } from "../../sql/statement.js";
import { type BucketGroup, inBuckets, recordCondition } from "../selection.js";
import type { Frame } from "./frame.js";

/** For rows that lie in the groups' buckets, and within the span and the longest of the groups' days. */
export function sieveSql(frame: Frame, groups: readonly BucketGroup[]): string {
  const among = (some: readonly BucketGroup[]): string[] =>
    some.length < groups.length ? [inBuckets(some.flatMap(({ bucketIds }) => bucketIds))] : [];
  const holders = gather(
    groups.flatMap((group) => alternatives(group.predicate).map((part) => [part, group] as const)),
  );
  const shared = gather(holders.map(([part, some]) => [some.map((group) => groups.indexOf(group)), part] as const));
  const passes = shared
    // The widest first, as the likeliest to settle it.
    .sort(([a], [b]) => b.length - a.length)
    .map(([places, parts]) =>
      and([...among(groups.filter((_, place) => places.includes(place))), passesSql(anyOf(parts), frame.bind)]),
    );
  const longest = Math.max(...groups.map(({ days }) => days));
  const ages = gather(groups.filter(({ days }) => days < longest).map((group) => [group.days, group] as const)).map(
    ([days, some]) => `(NOT ${and(among(some))} OR ${frame.youngerThan(days)})`,
  );
  return and([or(passes), ...ages]);
}

const LONG_LIST = 8;

/** PostgreSQL looks through an array parameter from its start for each row, but makes a hash table of a subquery. */
function passesSql(predicate: Predicate, bind: Bind): string {
  if (predicate.kind === "or") return or(predicate.parts.map((part) => passesSql(part, bind)));
  const test = predicate.kind === "test" ? predicate.test : undefined;
  const hashed: Bind = (value, type) => (type === "text[]" ? `SELECT unnest(${bind(value, type)})` : bind(value, type));
  return recordCondition(
    predicate,
    test?.kind === "in" && !test.negated && test.values.length > LONG_LIST ? hashed : bind,
  );
}

/** A list of values counts as one alternative for each, since the lists of two buckets mostly overlap. */
function alternatives(predicate: Predicate): Predicate[] {
  if (predicate.kind === "or") return predicate.parts.flatMap(alternatives);
  if (predicate.kind !== "test" || predicate.test.kind !== "in" || predicate.test.negated) return [predicate];
  const { test } = predicate;
  return test.values.map((value) => ({ ...predicate, test: { ...test, values: [value] } }));
}

/** The distinct values for each key. Keys are compared as JSON. */
function gather<K, V>(pairs: readonly (readonly [K, V])[]): [K, V[]][] {
  const found = new Map<string, [K, Set<V>]>();
  for (const [key, value] of pairs) {
    const text = JSON.stringify(key);
    found.set(text, [key, (found.get(text)?.[1] ?? new Set<V>()).add(value)]);
  }
  return [...found.values()].map(([key, values]) => [key, [...values]]);
}
