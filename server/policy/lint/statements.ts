/** Helps rules to select statements and to compare them with each other. */
import { tableReadBy } from "../catalog/tables.js";
import type { Condition, Name, PolicyStatement } from "../syntax/ast.js";
import type { RuleContext } from "./rule.js";
import { MAX_STATEMENTS } from "./rules/too-many-statements.js";

/**
 * Returns the statements that can be compared with each other, because their meaning is known and they are certain to
 * apply together. There are none if a template could leave some out. Statements beyond the limit, which are an error
 * anyway, are dropped to bound the cost of comparing every pair.
 */
export function comparableStatements({ syntax, statements }: RuleContext): PolicyStatement[] {
  return syntax.templated ? [] : statements.slice(0, MAX_STATEMENTS).filter((statement) => !statement.partial);
}

export function allowsPermission({ effect, permissions }: PolicyStatement, permission: string): boolean {
  return effect === "ALLOW" && permissions.some((name) => name.text === permission);
}

export function conditionsOn({ conditions }: PolicyStatement, attribute: string): Condition[] {
  return conditions.filter((condition) => condition.attribute.text === attribute);
}

export function isUnconditionalAllow({ effect, conditions, partial }: PolicyStatement): boolean {
  return effect === "ALLOW" && conditions.length === 0 && !partial;
}

/**
 * Whether a statement's conditions are ignored, as they are in a DENY that names only the read permissions of tables.
 */
export function ignoresConditions({ effect, permissions }: PolicyStatement): boolean {
  return effect === "DENY" && permissions.every((permission) => tableReadBy(permission.text));
}

/** Lists each permission of the ALLOW statements, or of the DENY statements, paired with its statement. */
export function permissionsWithEffect(
  statements: readonly PolicyStatement[],
  effect: PolicyStatement["effect"],
): [Name, PolicyStatement][] {
  return statements.flatMap((statement) =>
    statement.effect === effect ? statement.permissions.map((name): [Name, PolicyStatement] => [name, statement]) : [],
  );
}

/**
 * Says where another statement is, as in "2 lines above". The position is relative because a line number in the
 * policy's text would be wrong when the policy is embedded in a Terraform or Monaco file.
 */
export function describeRelativeLine(context: RuleContext, other: PolicyStatement, from: Name): string {
  const lines = context.lineAt(other.span.start) - context.lineAt(from.span.start);
  if (lines === 0) return "on this line";
  return `${Math.abs(lines)} ${Math.abs(lines) === 1 ? "line" : "lines"} ${lines < 0 ? "above" : "below"}`;
}
