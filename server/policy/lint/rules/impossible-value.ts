import { quoted } from "../../../core/errors.js";
import { literal } from "../../access/describe.js";
import { BUILT_IN_BUCKETS } from "../../catalog/buckets.js";
import { tableReadBy } from "../../catalog/tables.js";
import type { Value } from "../../syntax/ast.js";
import { type Fix, suggestedFix } from "../../syntax/finding.js";
import { canBeBucketName, valuesOf } from "../names.js";
import type { Context, Problem, Rule } from "../rule.js";
import { ignoresConditions } from "../statements.js";
import { isLiteral, onlyValues } from "../values.js";

const VIEW_PREFIX = "dt.entity.";

export const impossibleValue: Rule = {
  code: "impossible-value",
  severity: "warning",
  summary: "No bucket or entity type can have this name.",
  *check(context) {
    for (const { value, operator } of valuesOf(context.conditions, "storage:bucket-name")) {
      if (canBeBucketName(value, operator)) continue;
      const message = `No bucket can match ${quoted(value.text)}: a name is 3 to 100 of a-z, 0-9, _ and -, and starts with a letter.`;
      yield {
        span: value.span,
        message,
        fix: /^[a-z][\w*-]{2,99}$/i.test(value.text) ? change(value, value.text.toLowerCase()) : undefined,
      };
    }
    for (const { value, operator } of valuesOf(context.conditions, "storage:entity.type")) {
      const { text, span } = value;
      const fits = text.startsWith(VIEW_PREFIX) || (operator === "STARTSWITH" && VIEW_PREFIX.startsWith(text));
      if (fits || !isLiteral(value)) continue;
      const message = `No entity can match ${quoted(text)}: its type is the name of its view, such as "dt.entity.host".`;
      yield { span, message, fix: /^\w+$/.test(text) ? change(value, VIEW_PREFIX + text.toLowerCase()) : undefined };
    }
    yield* bucketsOfOtherTables(context);
  },
};

function change({ span }: Value, text: string): Fix {
  return suggestedFix(`Change to ${literal(text)}`, span, literal(text));
}

function* bucketsOfOtherTables({ statements, surroundings }: Context): Iterable<Problem> {
  const tableOf = new Map((surroundings?.buckets ?? BUILT_IN_BUCKETS).map((bucket) => [bucket.name, bucket.table]));
  for (const statement of statements) {
    const tables = new Set(statement.permissions.map((permission) => tableReadBy(permission.text)?.name));
    if (statement.partial || tables.has(undefined) || ignoresConditions(statement)) continue;
    for (const condition of statement.conditions) {
      const names = condition.attribute.text === "storage:bucket-name" ? onlyValues(condition) : undefined;
      for (const [index, name] of (names ?? []).entries()) {
        const table = tableOf.get(name);
        const span = condition.values[index]?.span;
        if (span && table && !tables.has(table))
          yield {
            span,
            message: `The bucket ${quoted(name)} holds ${table}, which this statement does not read, so it never matches.`,
          };
      }
    }
  }
}
