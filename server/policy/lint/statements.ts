/** What the rules that compare statements share. */
import { tableReadBy } from "../catalog/tables.js";
import type { Name, Statement } from "../syntax/ast.js";
import { lineStarts, positionAt } from "../syntax/lines.js";
import type { Context } from "./rule.js";
import { MAX_STATEMENTS } from "./rules/too-many-statements.js";

/**
 * The statements that are sure to stand side by side as written: none if a template can leave some out.
 * Stopping at the limit, which is an error anyway, bounds the cost of comparing each with each.
 */
export function comparable({ syntax, statements }: Context): Statement[] {
  return syntax.templated ? [] : statements.slice(0, MAX_STATEMENTS).filter((statement) => !statement.partial);
}

export function isUnconditionalAllow({ effect, conditions, partial }: Statement): boolean {
  return effect === "ALLOW" && conditions.length === 0 && !partial;
}

/** A DENY on a table's read permission holds whatever its conditions say. */
export function ignoresConditions({ effect, permissions }: Statement): boolean {
  return effect === "DENY" && permissions.every((permission) => tableReadBy(permission.text));
}

/** Each permission that statements of one effect name, with its statement. */
export function permissionsOf(statements: readonly Statement[], effect: Statement["effect"]): [Name, Statement][] {
  return statements.flatMap((statement) =>
    statement.effect === effect ? statement.permissions.map((name): [Name, Statement] => [name, statement]) : [],
  );
}

const startsByContext = new WeakMap<Context, number[]>();

/** Counts from the other statement, as a line number would be wrong inside a Terraform or Monaco file. */
export function whereIs(context: Context, other: Statement, from: Name): string {
  const starts = startsByContext.get(context) ?? lineStarts(context.syntax.text);
  startsByContext.set(context, starts);
  const lines = positionAt(starts, other.span.start).line - positionAt(starts, from.span.start).line;
  if (lines === 0) return "on this line";
  return `${Math.abs(lines)} ${Math.abs(lines) === 1 ? "line" : "lines"} ${lines < 0 ? "above" : "below"}`;
}
