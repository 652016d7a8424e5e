/** Chooses where the formatter breaks lines and how far it indents them. */
import type { Token } from "./ast.js";

/** A token with the text and the position that the formatter will give it. */
export interface PrintedToken {
  token: Token;
  text: string;
  /**
   * True if a line break comes before the token in the source. The formatter keeps some of the author's line breaks.
   */
  startedLineInSource: boolean;
  afterComment: boolean;
  /** The indentation level, which is used only if the token starts a line. */
  depth: number;
  startsLine: boolean;
}

const MAX_LINE_WIDTH = 120;

export function spaceBefore(printed: PrintedToken, previous: PrintedToken | undefined): string {
  return previous === undefined || previous.text === "(" || [",", ";", ")"].includes(printed.text) ? "" : " ";
}

/**
 * Sets `startsLine` and `depth` on the tokens of one statement, or of one condition of a boundary.
 *
 * There are three places to break: before each permission, before WHERE and each AND, and before each value of a list.
 * Each is used only if the line would be too wide or if the author already broke it there, so formatting a second time
 * changes nothing. With all three, a statement looks like this:
 *
 *   ALLOW
 *     storage:logs:read,
 *     storage:spans:read
 *     WHERE storage:host.name IN (
 *       "web-1",
 *       "web-2"
 *     );
 */
export function chooseLineBreaks(tokens: PrintedToken[]): void {
  const [head = [], ...conditions] = splitBefore(tokens, ({ token }) => ["WHERE", "AND"].includes(token.keyword ?? ""));
  const isStatement = head[0]?.token.role === "keyword";
  const permissions = head.filter((printed) => printed.token.role === "permission");
  for (const printed of head.slice(1)) printed.depth = 1;
  if (
    permissions.length > 1 &&
    (printedWidth(head) > MAX_LINE_WIDTH || head.slice(1).some((printed) => printed.startedLineInSource))
  )
    for (const printed of permissions) printed.startsLine = true;
  if (!isStatement) breakCondition(head, 0);
  const fitsOnOneLine =
    printedWidth(tokens) <= MAX_LINE_WIDTH &&
    !tokens.slice(1).some((printed) => printed.afterComment || printed.startsLine) &&
    !conditions.some((condition) => condition[0]?.startedLineInSource || hasMultilineList(condition));
  if (!fitsOnOneLine) for (const condition of conditions) breakCondition(condition, 1);
  for (const [index, printed] of tokens.entries()) {
    printed.startsLine ||= printed.afterComment;
    // If a comment has pushed a comma onto a new line, the next item stays on that line with the comma.
    const previous = tokens[index - 1];
    if (previous?.text === "," && previous.startsLine && !printed.afterComment) printed.startsLine = false;
  }
}

/** Puts a condition on its own line. If its list is too wide or was already broken, each value gets a line too. */
function breakCondition(condition: PrintedToken[], depth: number): void {
  for (const [index, printed] of condition.entries()) {
    printed.depth = index === 0 || printed.text === ")" ? depth : depth + 1;
    printed.startsLine = index === 0;
  }
  const open = condition.findIndex((printed) => printed.text === "(");
  if (open < 0 || (!hasMultilineList(condition) && depth * 2 + printedWidth(condition) <= MAX_LINE_WIDTH)) return;
  for (const printed of condition.slice(open + 1))
    printed.startsLine = printed.token.kind === "string" || printed.text === ")";
}

function hasMultilineList(condition: readonly PrintedToken[]): boolean {
  const open = condition.findIndex((printed) => printed.text === "(");
  return open >= 0 && condition.slice(open + 1).some((printed) => printed.startedLineInSource && printed.text !== ";");
}

function printedWidth(tokens: readonly PrintedToken[]): number {
  return tokens.reduce(
    (sum, printed, index) => sum + spaceBefore(printed, tokens[index - 1]).length + printed.text.length,
    0,
  );
}

function splitBefore(
  tokens: readonly PrintedToken[],
  startsGroup: (printed: PrintedToken) => boolean,
): PrintedToken[][] {
  const groups: PrintedToken[][] = [[]];
  for (const printed of tokens) {
    if (startsGroup(printed)) groups.push([]);
    groups.at(-1)?.push(printed);
  }
  return groups;
}
