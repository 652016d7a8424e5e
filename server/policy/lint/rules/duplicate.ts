import type { Comment, Statement } from "../../syntax/ast.js";
import { type Fix, hasErrors, safeFix } from "../../syntax/finding.js";
import { matchAt } from "../../syntax/scan.js";
import type { Span } from "../../syntax/span.js";
import type { Context, Problem, Rule } from "../rule.js";
import { comparable, whereIs } from "../statements.js";
import { conditionKey, valueKey } from "../values.js";

export const duplicate: Rule = {
  code: "duplicate",
  severity: "warning",
  summary: "A statement, permission, condition or value stands twice.",
  *check(context) {
    const { syntax } = context;
    const statements = comparable(context);
    yield* repeatedPermissions(context, statements);
    const sound = syntax.kind === "boundary" && !syntax.templated && syntax.findings.length === 0;
    for (const { conditions } of sound ? [syntax] : statements) {
      for (const index of repeats(conditions, conditionKey)) {
        const fix = syntax.kind === "policy" ? removeItem(context, conditions, index) : undefined;
        yield { span: conditions[index]?.span as Span, message: "This condition stands twice. Remove one.", fix };
      }
      for (const { values } of conditions) {
        for (const index of repeats(values, valueKey)) {
          const fix = removeItem(context, values, index);
          yield { span: values[index]?.span as Span, message: "This value stands twice in the list. Remove one.", fix };
        }
      }
    }
  },
};

function* repeatedPermissions(context: Context, statements: readonly Statement[]): Iterable<Problem> {
  const byConditions = new Map<string, Map<string, Statement>>();
  for (const statement of statements) {
    const { effect, permissions, conditions, span } = statement;
    const key = `${effect} ${conditions.map(conditionKey).sort()}`;
    const earlier = byConditions.get(key) ?? new Map<string, Statement>();
    byConditions.set(key, earlier);
    const original = earlier.get(permissions[0]?.text ?? "");
    if (original && permissions[0] && permissions.every((name) => earlier.has(name.text))) {
      const message = `This statement adds nothing to the one ${whereIs(context, original, permissions[0])}. Remove it.`;
      yield { span, message, fix: removal(context, withItsLine(context.syntax.text, span)) };
      continue;
    }
    for (const [index, name] of permissions.entries()) {
      const other = earlier.get(name.text);
      earlier.set(name.text, other ?? statement);
      if (!other) continue;
      const where =
        other === statement ? "twice in this statement" : `also in the statement ${whereIs(context, other, name)}`;
      yield {
        span: name.span,
        message: `${name.text} stands ${where}. Remove one.`,
        fix: removeItem(context, permissions, index),
      };
    }
  }
}

function* repeats<T>(items: readonly T[], keyOf: (item: T) => string): Iterable<number> {
  if (items.length < 2) return;
  const seen = new Set<string>();
  for (const [index, item] of items.entries()) if (seen.size === seen.add(keyOf(item)).size) yield index;
}

/** Takes the separator along: the one before the item, or after it if it is the first. */
function removeItem(context: Context, items: readonly { span: Span }[], index: number): Fix | undefined {
  const [before, item, after] = [items[index - 1]?.span, items[index]?.span, items[index + 1]?.span];
  if (item && before) return removal(context, { start: before.end, end: item.end });
  return item && after && removal(context, { start: item.start, end: after.start });
}

function removal({ syntax }: Context, span: Span): Fix | undefined {
  const inside = (comment: Comment): boolean => comment.span.start >= span.start && comment.span.start < span.end;
  // What a broken neighbour belongs to could change with the removal.
  return hasErrors(syntax.findings) || syntax.comments.some(inside)
    ? undefined
    : safeFix("Remove the duplicate", span, "");
}

/** With the white space that leads up to it, unless a comment would then swallow what follows. */
function withItsLine(text: string, span: Span): Span {
  const trailing = matchAt(/[ \t]*(?=[\r\n]|$)/y, text, span.end)?.[0];
  if (trailing === undefined) return span;
  let { start } = span;
  while (/\s/.test(text.charAt(start - 1))) start--;
  const lineBreak = text.slice(start, span.start).search(/[\r\n]/);
  return { start: start + Math.max(0, lineBreak), end: span.end + trailing.length };
}
