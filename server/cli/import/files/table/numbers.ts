/** Parses numbers as programs and spreadsheets write them, such as 1234.5, 1,234.5, 1.234,5 and (5). */

export type DecimalSeparator = "point" | "comma";

function numberPattern(decimal: string, group: string): RegExp {
  const grouped = `[1-9]\\d{0,2}([${group}'’ \u00a0\u202f])\\d{3}(?:\\1\\d{3})*`;
  // An exponent needs a sign or a fraction: 12e345 is more likely a hash.
  const tail = `(?:${decimal}\\d+(?:[eE][+-]?\\d+)?|[eE][+-]\\d+)?`;
  return new RegExp(`^-?(?:0|[1-9]\\d*|${grouped}|(?=${decimal}\\d))${tail}$`);
}

const PATTERNS: Record<DecimalSeparator, RegExp> = { point: numberPattern("\\.", ","), comma: numberPattern(",", ".") };
const GROUPING_CHARACTERS: Record<DecimalSeparator, RegExp> = { point: /[^\d.eE+-]/g, comma: /[^\d,eE+-]/g };

/** Returns undefined if the cell is not a number, or if converting it would lose a leading zero or some digits. */
export function readNumber(cell: string, decimal: DecimalSeparator): number | undefined {
  const text = /^-?[\d.,]+$/.test(cell) ? cell : normalizeSigns(cell);
  if (!PATTERNS[decimal].test(text)) return undefined;
  const plain = text.replace(GROUPING_CHARACTERS[decimal], "").replace(",", ".");
  const value = Number(plain);
  const exact = /[eE]/.test(plain) ? Number.isFinite(value) : Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return exact ? value : undefined;
}

/**
 * Rewrites a cell with ASCII digits and a leading minus. Accountants write -5 as (5) or 5-, and East Asian keyboards
 * type full-width digits.
 */
function normalizeSigns(cell: string): string {
  return cell
    .replace(/[０-９．，－]/g, (char) => char.normalize("NFKC"))
    .replace(/^−(.*)$|^\((.*)\)$|^(.*)-$/, "-$1$2$3");
}

/** Removes the currency symbol or percent sign from a cell such as `$5`, `5 €` or `5%`. */
export function withoutUnit(cell: string): string {
  return cell.replace(/^([-(]?)\p{Sc}\s?|\s?[\p{Sc}%]$/u, "$1");
}

/**
 * Returns the decimal separator if some cells can be read only with it, and none can be read only with the other. 1,234
 * is no evidence, because it can be read both ways. Neither is 10.100.200.250, which may be an IP address.
 */
export function detectDecimalSeparator(cells: readonly string[]): DecimalSeparator | undefined {
  const parsesOnlyWith = (decimal: DecimalSeparator, other: DecimalSeparator, cell: string): boolean =>
    readNumber(cell, decimal) !== undefined && readNumber(cell, other) === undefined;
  const point = cells.some((cell) => parsesOnlyWith("point", "comma", cell));
  const comma = cells.some((cell) => cell.includes(",") && parsesOnlyWith("comma", "point", cell));
  if (point === comma) return undefined;
  return point ? "point" : "comma";
}
