import type { Comment, PolicyStatement } from "../../syntax/ast.js";
import { type Fix, hasErrors, safeFix } from "../../syntax/finding.js";
import { matchAt } from "../../syntax/lexer-state.js";
import type { TextSpan } from "../../syntax/span.js";
import type { Rule, RuleContext, Violation } from "../rule.js";
import { comparableStatements, describeRelativeLine } from "../statements.js";
import { conditionKey, valueKey } from "../values.js";

export const duplicate: Rule = {
  code: "duplicate",
  severity: "warning",
  summary: "A statement, permission, condition or value appears twice.",
  *check(context) {
    const { syntax } = context;
    const statements = comparableStatements(context);
    yield* repeatedPermissions(context, statements);
    const isValidBoundary = syntax.kind === "boundary" && !syntax.templated && syntax.findings.length === 0;
    for (const { conditions } of isValidBoundary ? [syntax] : statements) {
      for (const index of duplicateIndexes(conditions, conditionKey)) {
        const fix = syntax.kind === "policy" ? removeItemFix(context, conditions, index) : undefined;
        yield {
          span: conditions[index]?.span as TextSpan,
          message: "This condition appears twice. Remove one of them.",
          fix,
        };
      }
      for (const { values } of conditions) {
        for (const index of duplicateIndexes(values, valueKey)) {
          const fix = removeItemFix(context, values, index);
          yield {
            span: values[index]?.span as TextSpan,
            message: "This value appears twice in the list. Remove one of them.",
            fix,
          };
        }
      }
    }
  },
};

/** Reports a permission that appears twice with the same effect and conditions, or a statement made up of such repeats. */
function* repeatedPermissions(context: RuleContext, statements: readonly PolicyStatement[]): Iterable<Violation> {
  const permissionsByConditions = new Map<string, Map<string, PolicyStatement>>();
  for (const statement of statements) {
    const { effect, permissions, conditions, span } = statement;
    const key = `${effect} ${conditions.map(conditionKey).sort()}`;
    const earlier = permissionsByConditions.get(key) ?? new Map<string, PolicyStatement>();
    permissionsByConditions.set(key, earlier);
    const original = earlier.get(permissions[0]?.text ?? "");
    if (original && permissions[0] && permissions.every((name) => earlier.has(name.text))) {
      const message = `This statement adds nothing to the one ${describeRelativeLine(context, original, permissions[0])}. Remove it.`;
      yield { span, message, fix: removalFix(context, extendToWholeLine(context.syntax.text, span)) };
      continue;
    }
    for (const [index, name] of permissions.entries()) {
      const other = earlier.get(name.text);
      earlier.set(name.text, other ?? statement);
      if (!other) continue;
      const where =
        other === statement
          ? "twice in this statement"
          : `both here and in the statement ${describeRelativeLine(context, other, name)}`;
      yield {
        span: name.span,
        message: `${name.text} appears ${where}. Remove one of them.`,
        fix: removeItemFix(context, permissions, index),
      };
    }
  }
}

/** Yields the index of each item that has the same key as an earlier one. */
function* duplicateIndexes<T>(items: readonly T[], getKey: (item: T) => string): Iterable<number> {
  if (items.length < 2) return;
  const seen = new Set<string>();
  for (const [index, item] of items.entries()) {
    const key = getKey(item);
    if (seen.has(key)) yield index;
    seen.add(key);
  }
}

/** Removes an item together with the separator before it or, if it is the first item, the separator after it. */
function removeItemFix(context: RuleContext, items: readonly { span: TextSpan }[], index: number): Fix | undefined {
  const before = items[index - 1]?.span;
  const item = items[index]?.span;
  const after = items[index + 1]?.span;
  if (item && before) return removalFix(context, { start: before.end, end: item.end });
  return item && after && removalFix(context, { start: item.start, end: after.start });
}

/** Returns a fix that deletes a span, unless that would delete a comment or the text has a syntax error. */
function removalFix({ syntax }: RuleContext, span: TextSpan): Fix | undefined {
  const isInsideSpan = (comment: Comment): boolean => comment.span.start >= span.start && comment.span.start < span.end;
  // After the removal, a nearby piece of invalid text could be parsed as part of a different statement.
  return hasErrors(syntax.findings) || syntax.comments.some(isInsideSpan)
    ? undefined
    : safeFix("Remove the duplicate", span, "");
}

/**
 * If a statement ends its line, extends its span over the white space and line break before it, so that removing it
 * leaves no empty line. If more text follows on the line, the line break stays, because that text could otherwise end
 * up inside a comment on the previous line.
 */
function extendToWholeLine(text: string, span: TextSpan): TextSpan {
  const trailing = matchAt(/[ \t]*(?=[\r\n]|$)/y, text, span.end)?.[0];
  if (trailing === undefined) return span;
  let { start } = span;
  while (/\s/.test(text.charAt(start - 1))) start--;
  const lineBreak = text.slice(start, span.start).search(/[\r\n]/);
  return { start: start + Math.max(0, lineBreak), end: span.end + trailing.length };
}
