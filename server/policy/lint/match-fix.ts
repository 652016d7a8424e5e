/** Helps the rules that suggest changing a condition's operator to MATCH. */
import type { Condition } from "../syntax/ast.js";
import { type Edit, emptySpanAt, type Fix } from "../syntax/finding.js";
import { allCatalogAttributes } from "./catalog-lookups.js";
import type { RuleContext } from "./rule.js";
import { ignoresConditions } from "./statements.js";

/**
 * Yields each condition that affects access, with a function that says whether its operator could be MATCH. It skips
 * partial statements, and DENY statements whose conditions are ignored.
 */
export function* effectiveConditions({
  syntax,
  statements,
  catalog,
}: RuleContext): Iterable<{ condition: Condition; supportsMatch(): boolean }> {
  for (const condition of syntax.kind === "boundary" ? syntax.conditions : [])
    yield {
      condition,
      supportsMatch: () => allCatalogAttributes(catalog).get(condition.attribute.text)?.includes("MATCH") === true,
    };
  for (const statement of statements) {
    if (statement.partial || ignoresConditions(statement)) continue;
    const permissions = [...new Set(statement.permissions.map((name) => name.text))];
    for (const condition of statement.conditions) {
      const permissionSupportsMatch = (permission: string): boolean =>
        catalog.get(permission)?.get(condition.attribute.text)?.includes("MATCH") === true;
      yield { condition, supportsMatch: () => permissions.every(permissionSupportsMatch) };
    }
  }
}

/**
 * Returns a fix that turns a condition's values into MATCH patterns, so that `STARTSWITH "a"` becomes `MATCH ("a*")`.
 * The result can match more than the original, so the fix is never safe.
 */
export function convertToMatchFix(text: string, { operator, values, span }: Condition): Fix | undefined {
  const [value] = values;
  if (!operator || !value || !["=", "IN", "STARTSWITH"].includes(operator.kind)) return undefined;
  const space = /\s/.test(text.charAt(operator.span.start - 1)) ? "" : " ";
  const edits: Edit[] = [{ span: operator.span, text: `${space}MATCH` }];
  if (operator.kind !== "IN") {
    if (span.end !== value.span.end) return undefined;
    const needsStar = operator.kind === "STARTSWITH" && !value.text.endsWith("*");
    edits.push({ span: emptySpanAt(value.span.start), text: "(" });
    if (needsStar) edits.push({ span: emptySpanAt(value.span.end - 1), text: "*" });
    edits.push({ span: emptySpanAt(value.span.end), text: ")" });
  }
  return { title: "Use MATCH", edits, safe: false };
}
