import { parseTimeOfDay, WEEK_DAYS } from "../../../core/calendar.js";
import type { Pattern } from "../../access/grant.js";
import { matchesPattern } from "../../access/match.js";
import { BUILT_IN_BUCKETS } from "../../catalog/buckets.js";
import { ENTITIES_TABLE, tableReadBy } from "../../catalog/tables.js";
import type { Condition } from "../../syntax/ast.js";
import { conditionPeriod } from "../periods.js";
import type { Rule } from "../rule.js";
import { ignoresConditions } from "../statements.js";
import { constantTest, enumeratedValues, mayMatch, testAsPatterns } from "../values.js";

/**
 * Comparing every pair of conditions takes quadratic time, so these limits keep it to statements of an ordinary size.
 */
const MAX_COMPARED_CONDITIONS = 20;
const MAX_STATEMENT_LENGTH = 4000;

/**
 * The attributes for which a request has only one value. The others can equal two different values at once: a user has
 * several groups, and a policy has both an id and a name.
 */
const SINGLE_VALUED_ATTRIBUTE =
  /^(storage:(?!query-consumption)|global:(week-day|environmentId)$|settings:schemaId$|shared:app-id$)/;

const NEVER_AN_ARRAY = /^storage:(bucket|table|fieldset)-name$/;

export const contradiction: Rule = {
  code: "contradiction",
  severity: "warning",
  summary: "A statement's conditions cannot all be true at once.",
  *check({ statements }) {
    for (const statement of statements) {
      const { effect, conditions, partial, span } = statement;
      if (
        partial ||
        conditions.length < 2 ||
        span.end - span.start > MAX_STATEMENT_LENGTH ||
        ignoresConditions(statement)
      )
        continue;
      const readsEntities = statement.permissions.some(({ text }) => tableReadBy(text)?.name === ENTITIES_TABLE);
      for (const [index, condition] of conditions.slice(0, MAX_COMPARED_CONDITIONS).entries()) {
        if (readsEntities && testsOnlyContextPrefixes(condition, conditions)) continue;
        const advice = index > 0 && adviceIfImpossible(condition, conditions.slice(0, index + 1));
        if (!advice) continue;
        const message = `This condition contradicts the ones before it, so the ${effect} never applies. ${advice}`;
        yield { span: condition.span, message };
        break;
      }
    }
  },
};

/** An entity's security context can be an array, in which each of several prefixes matches a different element. */
function testsOnlyContextPrefixes(condition: Condition, conditions: readonly Condition[]): boolean {
  return (
    condition.attribute.text === "storage:dt.security_context" &&
    conditions.every(
      ({ attribute, operator }) => attribute.text !== condition.attribute.text || operator?.kind === "STARTSWITH",
    )
  );
}

/** If `last` contradicts the conditions before it, returns advice on how to fix that. `all` ends with `last`. */
function adviceIfImpossible(last: Condition, all: readonly Condition[]): string | undefined {
  const attribute = last.attribute.text;
  const conditionsOn = (name: string): Condition[] => all.filter((condition) => condition.attribute.text === name);
  if (conditionPeriod(last))
    return periodsAreDisjoint(all) ? "Check the dates, and which way < and > point." : undefined;
  if (attribute === "global:time-of-day")
    return timeWindowIsEmpty(conditionsOn(attribute))
      ? "A time window that crosses midnight needs two statements, one for each side."
      : undefined;
  if (!SINGLE_VALUED_ATTRIBUTE.test(attribute)) return undefined;
  if (noValueMatchesAll(attribute, conditionsOn(attribute)))
    return "For alternatives, list the values with IN, or write a statement for each.";
  const bucketNames = attribute.endsWith("-name")
    ? conditionsOn("storage:bucket-name").map(enumeratedValues).find(Boolean)
    : undefined;
  const inOtherTable = (name: string): boolean =>
    BUILT_IN_BUCKETS.some(
      (bucket) =>
        bucket.name === name &&
        !conditionsOn("storage:table-name").every((condition) => mayMatch(condition, bucket.table)),
    );
  return bucketNames?.every(inOtherTable) ? "That bucket belongs to another table." : undefined;
}

function periodsAreDisjoint(conditions: readonly Condition[]): boolean {
  const periods = conditions.flatMap((condition) => conditionPeriod(condition) ?? []);
  return Math.max(...periods.map(({ start }) => start)) >= Math.min(...periods.map(({ end }) => end));
}

/** Whether some `>` time is not earlier than some `<` time. Only times in the same zone are compared. */
function timeWindowIsEmpty(conditions: readonly Condition[]): boolean {
  const times = (kind: string): NonNullable<ReturnType<typeof parseTimeOfDay>>[] =>
    conditions.flatMap(
      ({ operator, values }) => (operator?.kind === kind && parseTimeOfDay(values[0]?.text ?? "")) || [],
    );
  const ends = times("<");
  return times(">").some((start) =>
    ends.some((end) => end.offset === start.offset && end.sinceMidnight <= start.sinceMidnight),
  );
}

/** Whether it is certain that no value of the attribute matches all of these conditions. */
function noValueMatchesAll(attribute: string, conditions: readonly Condition[]): boolean {
  if (conditions.length < 2) return false;
  const isWeekDay = attribute === "global:week-day";
  // If the possible values can be listed, try each of them.
  const candidates = conditions.map(enumeratedValues).find(Boolean) ?? (isWeekDay ? WEEK_DAYS : undefined);
  if (candidates) return !candidates.some((value) => conditions.every((condition) => mayMatch(condition, value)));
  const tests = conditions.flatMap((condition) => constantTest(condition) ?? []);
  // If every condition is a MATCH, the field could be an array in which each one matches a different element.
  if (tests.every((test) => test.kind === "match") && !NEVER_AN_ARRAY.test(attribute)) return false;
  // Otherwise, drop the patterns that a NOT STARTSWITH rules out, and look for two conditions whose remaining patterns
  // have no string in common. Each condition is also paired with itself, which finds one that has no patterns left.
  const excludedPrefixes = tests.flatMap((test) => (test.kind === "prefix" && test.negated ? [test.prefix] : []));
  const requiredPatterns = tests
    .filter((test) => test.kind === "match" || (test.kind === "prefix" && !test.negated))
    .map((test) =>
      testAsPatterns(test).filter(([head = ""]) => !excludedPrefixes.some((prefix) => head.startsWith(prefix))),
    );
  return requiredPatterns.some((patterns, index) =>
    requiredPatterns
      .slice(index)
      .some((otherPatterns) => !patterns.some((one) => otherPatterns.some((other) => patternsOverlap(one, other)))),
  );
}

/**
 * Whether some string matches both patterns. If both have a wildcard, only their starts and their ends need to be
 * compatible, because a wildcard can absorb the whole middle of the other pattern. `a*x*` and `*y*z` both match `axyz`.
 */
function patternsOverlap(one: Pattern, other: Pattern): boolean {
  const head = one[0] ?? "";
  const tail = one.at(-1) ?? "";
  const otherHead = other[0] ?? "";
  const otherTail = other.at(-1) ?? "";
  if (one.length === 1) return matchesPattern(other, head);
  if (other.length === 1) return matchesPattern(one, otherHead);
  return (
    (head.startsWith(otherHead) || otherHead.startsWith(head)) && (tail.endsWith(otherTail) || otherTail.endsWith(tail))
  );
}
