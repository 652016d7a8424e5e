import { tableReadBy } from "../../catalog/tables.js";
import type { Condition, Statement } from "../../syntax/ast.js";
import type { Rule } from "../rule.js";
import { comparable, permissionsOf, whereIs } from "../statements.js";
import { conditionKey, mayPass, onlyValues, testOf } from "../values.js";

/** Conditions are compared each with each, so only in statements of a usual size. */
const SHORT_STATEMENT = 1000;

export const cancelledAllow: Rule = {
  code: "cancelled-allow",
  severity: "warning",
  summary: "A DENY cancels all that an ALLOW grants.",
  *check(context) {
    const statements = comparable(context);
    const denies = new Map<string, Set<Statement>>();
    for (const [{ text }, deny] of permissionsOf(statements, "DENY"))
      denies.set(text, (denies.get(text) ?? new Set()).add(deny));
    for (const [name, allow] of permissionsOf(statements, "ALLOW")) {
      const deny = [...(denies.get(name.text) ?? [])].find(
        (candidate) => tableReadBy(name.text) || covers(candidate, allow),
      );
      if (!deny) continue;
      const message = `This never grants ${name.text}: the DENY ${whereIs(context, deny, name)} holds wherever it does, and a DENY wins. Remove or narrow one of the two.`;
      yield { span: name.span, message };
    }
  },
};

function covers(deny: Statement, allow: Statement): boolean {
  if (deny.conditions.length === 0) return true;
  if ([deny, allow].some(({ span }) => span.end - span.start > SHORT_STATEMENT)) return false;
  return deny.conditions.every(
    (wide) =>
      wide.attribute.text === "storage:query-consumption" || allow.conditions.some((narrow) => implies(narrow, wide)),
  );
}

function implies(narrow: Condition, wide: Condition): boolean {
  if (narrow.attribute.text !== wide.attribute.text) return false;
  const [inner, outer] = [testOf(narrow), testOf(wide)];
  if (inner && outer) {
    const values = onlyValues(narrow);
    if (values) return values.every((value) => mayPass(wide, value));
    if (inner.kind === "prefix" && outer.kind === "prefix" && !inner.negated && !outer.negated)
      return inner.prefix.startsWith(outer.prefix);
  }
  return narrow.operator?.kind === wide.operator?.kind && conditionKey(narrow) === conditionKey(wide);
}
