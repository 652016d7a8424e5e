import type { Condition } from "../../syntax/ast.js";
import { allows, BUCKETS_READ } from "../reach.js";
import type { Rule } from "../rule.js";
import { testOf } from "../values.js";

export const allBuckets: Rule = {
  code: "all-buckets",
  severity: "hint",
  summary: "A statement allows every bucket.",
  *check({ statements }) {
    for (const statement of statements) {
      if (statement.partial || !allows(statement, BUCKETS_READ) || statement.conditions.some(narrows)) continue;
      yield {
        span: statement.permissions.find((name) => name.text === BUCKETS_READ)?.span ?? statement.span,
        message:
          "This allows every bucket, the system ones and those made later too. A condition on storage:bucket-name or storage:table-name, here or in a boundary, narrows it.",
      };
    }
  },
};

function narrows(condition: Condition): boolean {
  if (!/^storage:(bucket|table)-name$/.test(condition.attribute.text)) return false;
  const test = testOf(condition);
  if (test?.kind === "match") return !test.patterns.some((pattern) => pattern.length > 1 && pattern.join("") === "");
  return !(test?.kind === "prefix" && test.prefix === "" && !test.negated);
}
