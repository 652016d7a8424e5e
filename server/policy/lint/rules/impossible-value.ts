import { quoted } from "../../../core/errors.js";
import { policyStringLiteral } from "../../access/describe.js";
import { builtInBuckets } from "../../catalog/buckets.js";
import { ENTITY_VIEW_PREFIX, isUpperSnakeType } from "../../catalog/entity-types.js";
import { tableReadBy } from "../../catalog/tables.js";
import type { ConditionValue } from "../../syntax/ast.js";
import { type Fix, suggestedFix } from "../../syntax/finding.js";
import { canBeBucketName, valuesForAttribute } from "../attribute-values.js";
import type { Rule, RuleContext, Violation } from "../rule.js";
import { ignoresConditions } from "../statements.js";
import { enumeratedValues, isLiteral } from "../values.js";

export const impossibleValue: Rule = {
  code: "impossible-value",
  severity: "warning",
  summary: "No bucket or entity type can have this name.",
  *check(context) {
    for (const { value, operator } of valuesForAttribute(context.conditions, "storage:bucket-name")) {
      if (canBeBucketName(value, operator)) continue;
      const message = `No bucket can match ${quoted(value.text)}. A bucket name has 3 to 100 characters from a-z, 0-9, _ and -, and starts with a letter.`;
      yield {
        span: value.span,
        message,
        fix: /^[a-z][\w*-]{2,99}$/i.test(value.text) ? changeValueFix(value, value.text.toLowerCase()) : undefined,
      };
    }
    for (const { value, operator } of valuesForAttribute(context.conditions, "storage:entity.type")) {
      const { text, span } = value;
      const isEntityType =
        isUpperSnakeType(text) ||
        text.startsWith(ENTITY_VIEW_PREFIX) ||
        (operator === "STARTSWITH" && ENTITY_VIEW_PREFIX.startsWith(text));
      if (isEntityType || !isLiteral(value)) continue;
      const message = `No entity can match ${quoted(text)}. An entity's type is written in capitals, such as "HOST", or as the name of its view, such as "dt.entity.host".`;
      yield {
        span,
        message,
        fix: /^\w+$/.test(text) ? changeValueFix(value, ENTITY_VIEW_PREFIX + text.toLowerCase()) : undefined,
      };
    }
    yield* bucketsOfOtherTables(context);
  },
};

function changeValueFix({ span }: ConditionValue, text: string): Fix {
  return suggestedFix(`Change to ${policyStringLiteral(text)}`, span, policyStringLiteral(text));
}

/** Reports a known bucket, such as `default_spans`, in a statement that reads only other tables, such as logs. */
function* bucketsOfOtherTables({ statements, workspace, target }: RuleContext): Iterable<Violation> {
  const tablesByBucket = new Map(
    (workspace?.buckets ?? builtInBuckets(target)).map((bucket) => [bucket.name, bucket.table]),
  );
  for (const statement of statements) {
    const tables = new Set(statement.permissions.map((permission) => tableReadBy(permission.text, target)?.name));
    if (statement.partial || tables.has(undefined) || ignoresConditions(statement)) continue;
    for (const condition of statement.conditions) {
      const names = condition.attribute.text === "storage:bucket-name" ? enumeratedValues(condition) : undefined;
      for (const [index, name] of (names ?? []).entries()) {
        const table = tablesByBucket.get(name);
        const span = condition.values[index]?.span;
        if (span && table && !tables.has(table))
          yield {
            span,
            message: `The bucket ${quoted(name)} belongs to the table ${table}, which this statement does not read, so this value never matches.`,
          };
      }
    }
  }
}
