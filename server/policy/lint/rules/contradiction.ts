import { parseTimeOfDay, WEEK_DAYS } from "../../../core/calendar.js";
import type { Pattern } from "../../access/grant.js";
import { fits } from "../../access/test.js";
import { BUILT_IN_BUCKETS } from "../../catalog/buckets.js";
import type { Condition } from "../../syntax/ast.js";
import type { Rule } from "../rule.js";
import { ignoresConditions } from "../statements.js";
import { periodOf } from "../time.js";
import { mayPass, onlyValues, patternsOf, testOf } from "../values.js";

/** Conditions are compared each with each, so only in statements of a usual size. */
const MOST_CONDITIONS = 20;
const SHORT_STATEMENT = 4000;

/** A request has one value for each of these. A user has several groups, and a policy both an id and a name. */
const ONE_VALUED =
  /^(storage:(?!query-consumption)|global:(week-day|environmentId)$|settings:schemaId$|shared:app-id$)/;

const NEVER_A_LIST = /^storage:(bucket|table|fieldset)-name$/;

export const contradiction: Rule = {
  code: "contradiction",
  severity: "warning",
  summary: "A statement's conditions cannot all hold.",
  *check({ statements }) {
    for (const statement of statements) {
      const { effect, conditions, partial, span } = statement;
      if (partial || conditions.length < 2 || span.end - span.start > SHORT_STATEMENT || ignoresConditions(statement))
        continue;
      for (const [index, condition] of conditions.slice(0, MOST_CONDITIONS).entries()) {
        const advice = index > 0 && adviceIfImpossible(condition, conditions.slice(0, index + 1));
        if (!advice) continue;
        const message = `This cannot hold together with the conditions before it, so the ${effect} never applies. ${advice}`;
        yield { span: condition.span, message };
        break;
      }
    }
  },
};

/** `all` ends with `last`. */
function adviceIfImpossible(last: Condition, all: readonly Condition[]): string | undefined {
  const attribute = last.attribute.text;
  const on = (name: string): Condition[] => all.filter((condition) => condition.attribute.text === name);
  if (periodOf(last)) return inNoPeriod(all) ? "Check the dates, and which way < and > point." : undefined;
  if (attribute === "global:time-of-day")
    return atNoTime(on(attribute)) ? "A window over midnight takes two statements, one for each side." : undefined;
  if (!ONE_VALUED.test(attribute)) return undefined;
  if (forNoValue(attribute, on(attribute)))
    return "For alternatives, list the values with IN, or write a statement for each.";
  const names = attribute.endsWith("-name") ? on("storage:bucket-name").map(onlyValues).find(Boolean) : undefined;
  const inOtherTable = (name: string): boolean =>
    BUILT_IN_BUCKETS.some(
      (bucket) =>
        bucket.name === name && !on("storage:table-name").every((condition) => mayPass(condition, bucket.table)),
    );
  return names?.every(inOtherTable) ? "That bucket belongs to another table." : undefined;
}

function inNoPeriod(conditions: readonly Condition[]): boolean {
  const periods = conditions.flatMap((condition) => periodOf(condition) ?? []);
  return Math.max(...periods.map(({ start }) => start)) >= Math.min(...periods.map(({ end }) => end));
}

function atNoTime(conditions: readonly Condition[]): boolean {
  const times = (kind: string): NonNullable<ReturnType<typeof parseTimeOfDay>>[] =>
    conditions.flatMap(
      ({ operator, values }) => (operator?.kind === kind && parseTimeOfDay(values[0]?.text ?? "")) || [],
    );
  const ends = times("<");
  return times(">").some((start) =>
    ends.some((end) => end.offset === start.offset && end.sinceMidnight <= start.sinceMidnight),
  );
}

function forNoValue(attribute: string, conditions: readonly Condition[]): boolean {
  if (conditions.length < 2) return false;
  const isWeekDay = attribute === "global:week-day";
  const candidates = conditions.map(onlyValues).find(Boolean) ?? (isWeekDay ? WEEK_DAYS : undefined);
  if (candidates) return !candidates.some((value) => conditions.every((condition) => mayPass(condition, value)));
  const tests = conditions.flatMap((condition) => testOf(condition) ?? []);
  // MATCH alone looks into a list, and each pattern may then fit another element.
  if (tests.every((test) => test.kind === "match") && !NEVER_A_LIST.test(attribute)) return false;
  const barred = tests.flatMap((test) => (test.kind === "prefix" && test.negated ? [test.prefix] : []));
  const wanted = tests
    .filter((test) => test.kind === "match" || (test.kind === "prefix" && !test.negated))
    .map((test) => patternsOf(test).filter(([head = ""]) => !barred.some((prefix) => head.startsWith(prefix))));
  return wanted.some((own, index) =>
    wanted.slice(index).some((others) => !own.some((one) => others.some((other) => overlap(one, other)))),
  );
}

/** Whether some text fits both. Between two ends that agree, a star has room for all of the other's middle. */
function overlap(one: Pattern, other: Pattern): boolean {
  const [head = "", otherHead = "", tail = "", otherTail = ""] = [one[0], other[0], one.at(-1), other.at(-1)];
  if (one.length === 1) return fits(other, head);
  if (other.length === 1) return fits(one, otherHead);
  return (
    (head.startsWith(otherHead) || otherHead.startsWith(head)) && (tail.endsWith(otherTail) || otherTail.endsWith(tail))
  );
}
