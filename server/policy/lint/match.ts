/** What the rules that propose MATCH share. */
import type { Condition } from "../syntax/ast.js";
import { at, type Edit, type Fix } from "../syntax/finding.js";
import type { Context } from "./rule.js";
import { ignoresConditions } from "./statements.js";
import { everyAttribute } from "./vocabulary.js";

/** Each condition that counts, and whether MATCH could stand in it. */
export function* holdersOf({
  syntax,
  statements,
  catalog,
}: Context): Iterable<{ condition: Condition; takesMatch(): boolean }> {
  for (const condition of syntax.kind === "boundary" ? syntax.conditions : [])
    yield {
      condition,
      takesMatch: () => everyAttribute(catalog).get(condition.attribute.text)?.includes("MATCH") === true,
    };
  for (const statement of statements) {
    if (statement.partial || ignoresConditions(statement)) continue;
    const permissions = [...new Set(statement.permissions.map((name) => name.text))];
    for (const condition of statement.conditions) {
      const takes = (permission: string): boolean =>
        catalog.get(permission)?.get(condition.attribute.text)?.includes("MATCH") === true;
      yield { condition, takesMatch: () => permissions.every(takes) };
    }
  }
}

/** The same values as patterns. That lets more through, so it is never applied in bulk. */
export function asMatch(text: string, { operator, values, span }: Condition): Fix | undefined {
  const [value] = values;
  if (!operator || !value || !["=", "IN", "STARTSWITH"].includes(operator.kind)) return undefined;
  const space = /\s/.test(text.charAt(operator.span.start - 1)) ? "" : " ";
  const edits: Edit[] = [{ span: operator.span, text: `${space}MATCH` }];
  if (operator.kind !== "IN") {
    if (span.end !== value.span.end) return undefined;
    const star = operator.kind === "STARTSWITH" && !value.text.endsWith("*");
    edits.push({ span: at(value.span.start), text: "(" });
    if (star) edits.push({ span: at(value.span.end - 1), text: "*" });
    edits.push({ span: at(value.span.end), text: ")" });
  }
  return { title: "Use MATCH", edits, safe: false };
}
