import type { Token } from "./ast.js";

/** A token as it is printed. */
export interface Piece {
  token: Token;
  text: string;
  /** A comment or a line break stands before it in the source. */
  brokenInSource: boolean;
  afterComment: boolean;
  /** How deeply it is indented if it starts a line. */
  depth: number;
  startsLine: boolean;
}

const WIDTH = 120;

export function spaceBefore(piece: Piece, previous: Piece | undefined): string {
  return previous === undefined || previous.text === "(" || [",", ";", ")"].includes(piece.text) ? "" : " ";
}

/**
 * Decides where the lines of one statement or boundary condition break.
 * A part takes several lines if it is too wide or if its author broke it, so formatting twice changes nothing.
 */
export function layOut(pieces: Piece[]): void {
  const [head = [], ...conditions] = splitBefore(pieces, ({ token }) => ["WHERE", "AND"].includes(token.keyword ?? ""));
  const isStatement = head[0]?.token.role === "keyword";
  const permissions = head.filter((piece) => piece.token.role === "permission");
  for (const piece of head.slice(1)) piece.depth = 1;
  if (permissions.length > 1 && (widthOf(head) > WIDTH || head.slice(1).some((piece) => piece.brokenInSource)))
    for (const piece of permissions) piece.startsLine = true;
  if (!isStatement) layOutCondition(head, 0);
  const oneLine =
    widthOf(pieces) <= WIDTH &&
    !pieces.slice(1).some((piece) => piece.afterComment || piece.startsLine) &&
    !conditions.some((condition) => condition[0]?.brokenInSource || hasBrokenList(condition));
  if (!oneLine) for (const condition of conditions) layOutCondition(condition, 1);
  for (const [index, piece] of pieces.entries()) {
    piece.startsLine ||= piece.afterComment;
    // A comment has pushed the comma to a line of its own, where the item joins it.
    const previous = pieces[index - 1];
    if (previous?.text === "," && previous.startsLine && !piece.afterComment) piece.startsLine = false;
  }
}

function layOutCondition(condition: Piece[], depth: number): void {
  for (const [index, piece] of condition.entries()) {
    piece.depth = index === 0 || piece.text === ")" ? depth : depth + 1;
    piece.startsLine = index === 0;
  }
  const open = condition.findIndex((piece) => piece.text === "(");
  if (open < 0 || (!hasBrokenList(condition) && depth * 2 + widthOf(condition) <= WIDTH)) return;
  for (const piece of condition.slice(open + 1)) piece.startsLine = piece.token.kind === "string" || piece.text === ")";
}

function hasBrokenList(condition: readonly Piece[]): boolean {
  const open = condition.findIndex((piece) => piece.text === "(");
  return open >= 0 && condition.slice(open + 1).some((piece) => piece.brokenInSource && piece.text !== ";");
}

function widthOf(pieces: readonly Piece[]): number {
  return pieces.reduce(
    (sum, piece, index) => sum + spaceBefore(piece, pieces[index - 1]).length + piece.text.length,
    0,
  );
}

function splitBefore(pieces: readonly Piece[], starts: (piece: Piece) => boolean): Piece[][] {
  const groups: Piece[][] = [[]];
  for (const piece of pieces) {
    if (starts(piece)) groups.push([]);
    groups.at(-1)?.push(piece);
  }
  return groups;
}
