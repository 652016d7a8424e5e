/**
 * Writes one value as a CSV cell, and reads it back. A cell cannot control a terminal or run as a spreadsheet's formula,
 * and no two values have the same cell:
 *
 *   the number 5        5             the text 5          "5"
 *   null                null          the text null       "null"
 *   no value                          the empty text      ""
 *   the array [1,2]     "[1,2]"       the text [1,2]      "'[1,2]"
 *   the text =1         '=1           the text '=1        ''=1
 *   the ESC character   \u001b        the text \u001b     \u005cu001b
 */
import { printable } from "./printable.js";

const LOOKS_TYPED = /^(?:(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]\d+)?|true|false|null|\[.*\]|\{\}|)$/;
/** A spreadsheet evaluates a cell that starts with =, +, - or @, even in quotes. */
const LOOKS_LIKE_FORMULA = /^'*(?:\s*[=+\-@＝＋－＠]|[\t\n])/;
/** The escapes that a cell may have. `\r` is one only at the end of a line, since elsewhere it may be part of a path. */
const ESCAPE = /\\(?:u(00(?:[0189][\da-f]|5c|7f)|202[89a-e]|206[6-9]|feff)|r(?=\n|$))/g;
/** A reader of lines drops a byte-order mark at the start of one. */
const LOST_WITHOUT_ESCAPE = /\r(?!\n|$)|(?<=\n)\ufeff/g;

export function csvCell(value: unknown): string {
  if (value === undefined) return "";
  const text = typeof value === "string" ? escapeText(value) : printable(JSON.stringify(value));
  // Quotes also mark text that would otherwise be read back as a number, a boolean, an array or no value.
  const looksTyped = typeof value === "string" && LOOKS_TYPED.test(text);
  return looksTyped || /[",;\t\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `cell` is given without its quotes. An empty cell has no value. */
export function csvCellValue(cell: string, isQuoted: boolean): unknown {
  if (isQuoted) return arrayInQuotes(cell) ?? unescapeText(cell);
  if (cell === "") return undefined;
  if (/^(?:true|false|null|\{\})$/.test(cell)) return JSON.parse(cell);
  if (Number.isFinite(Number(cell)) && String(Number(cell)) === cell) return Number(cell);
  return exactArray(cell) ?? unescapeText(cell);
}

function escapeText(text: string): string {
  const escaped = text
    .replace(ESCAPE, (lookAlike) => `\\u005c${lookAlike.slice(1)}`)
    .replace(LOST_WITHOUT_ESCAPE, (character) => (character === "\r" ? "\\u000d" : "\\ufeff"))
    .replace(/[^\n\t]+/g, printable);
  return needsApostrophe(text, escaped) ? `'${escaped}` : escaped;
}

export function unescapeText(cell: string): string {
  const text = cell.replace(ESCAPE, (_, code: string | undefined) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : "\r",
  );
  return cell.startsWith("'") && needsApostrophe(text.slice(1), cell.slice(1)) ? text.slice(1) : text;
}

/** A leading apostrophe marks a cell as text. Text that looks as if it were marked already gets another one. */
function needsApostrophe(text: string, escaped: string): boolean {
  return LOOKS_LIKE_FORMULA.test(text) || arrayInQuotes(escaped.replace(/^'+/, "")) !== undefined;
}

/** An array such as `[1]` needs no quotes, so in quotes it is text. */
function arrayInQuotes(cell: string): unknown[] | undefined {
  return cell.startsWith("[") && /[",;]/.test(cell) ? exactArray(cell) : undefined;
}

/** An array is written in only one way, so any other spelling, such as `[1, 2]`, is text. */
function exactArray(cell: string): unknown[] | undefined {
  if (!cell.startsWith("[") || !cell.endsWith("]")) return undefined;
  try {
    const array: unknown[] = JSON.parse(cell);
    return printable(JSON.stringify(array)) === cell ? array : undefined;
  } catch {
    return undefined;
  }
}
