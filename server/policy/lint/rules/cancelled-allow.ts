import { tableReadBy } from "../../catalog/tables.js";
import type { Condition, PolicyStatement } from "../../syntax/ast.js";
import type { Rule } from "../rule.js";
import { comparableStatements, describeRelativeLine, permissionsWithEffect } from "../statements.js";
import { conditionKey, constantTest, enumeratedValues, mayMatch } from "../values.js";

/** Comparing every pair of conditions takes quadratic time, so it is skipped for statements with more characters. */
const MAX_STATEMENT_LENGTH = 1000;

export const cancelledAllow: Rule = {
  code: "cancelled-allow",
  severity: "warning",
  summary: "A DENY cancels everything that an ALLOW grants.",
  *check(context) {
    const statements = comparableStatements(context);
    const deniesByPermission = new Map<string, Set<PolicyStatement>>();
    for (const [{ text }, deny] of permissionsWithEffect(statements, "DENY"))
      deniesByPermission.set(text, (deniesByPermission.get(text) ?? new Set()).add(deny));
    for (const [name, allow] of permissionsWithEffect(statements, "ALLOW")) {
      // A DENY on a table's read permission ignores its conditions, so it always applies.
      const deny = [...(deniesByPermission.get(name.text) ?? [])].find(
        (candidate) => tableReadBy(name.text) || appliesWheneverAllowDoes(candidate, allow),
      );
      if (!deny) continue;
      const message = `This never grants ${name.text}, because the DENY ${describeRelativeLine(context, deny, name)} applies whenever this ALLOW does, and a DENY always wins. Remove or narrow one of the two.`;
      yield { span: name.span, message };
    }
  },
};

/** Whether every condition of the DENY follows from some condition of the ALLOW. In case of doubt, it returns false. */
function appliesWheneverAllowDoes(deny: PolicyStatement, allow: PolicyStatement): boolean {
  if (deny.conditions.length === 0) return true;
  if ([deny, allow].some(({ span }) => span.end - span.start > MAX_STATEMENT_LENGTH)) return false;
  // A DENY ignores its conditions on storage:query-consumption, so the ALLOW need not imply those.
  return deny.conditions.every(
    (broader) =>
      broader.attribute.text === "storage:query-consumption" ||
      allow.conditions.some((narrower) => implies(narrower, broader)),
  );
}

/** Whether every value that matches `narrower` is known to match `broader` too. */
function implies(narrower: Condition, broader: Condition): boolean {
  if (narrower.attribute.text !== broader.attribute.text) return false;
  const [narrowerTest, broaderTest] = [constantTest(narrower), constantTest(broader)];
  if (narrowerTest && broaderTest) {
    const values = enumeratedValues(narrower);
    if (values) return values.every((value) => mayMatch(broader, value));
    if (
      narrowerTest.kind === "prefix" &&
      broaderTest.kind === "prefix" &&
      !narrowerTest.negated &&
      !broaderTest.negated
    )
      return narrowerTest.prefix.startsWith(broaderTest.prefix);
  }
  return narrower.operator?.kind === broader.operator?.kind && conditionKey(narrower) === conditionKey(broader);
}
