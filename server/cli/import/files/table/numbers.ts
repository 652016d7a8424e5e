/** Numbers as programs and spreadsheets write them. */

export type Decimal = "point" | "comma";

function numberPattern(decimal: string, group: string): RegExp {
  const grouped = `[1-9]\\d{0,2}([${group}'’ \u00a0\u202f])\\d{3}(?:\\1\\d{3})*`;
  // An exponent needs a sign or a fraction: 12e345 is more likely a hash.
  const tail = `(?:${decimal}\\d+(?:[eE][+-]?\\d+)?|[eE][+-]\\d+)?`;
  return new RegExp(`^-?(?:0|[1-9]\\d*|${grouped}|(?=${decimal}\\d))${tail}$`);
}

const PATTERNS: Record<Decimal, RegExp> = { point: numberPattern("\\.", ","), comma: numberPattern(",", ".") };
const NOT_PART: Record<Decimal, RegExp> = { point: /[^\d.eE+-]/g, comma: /[^\d,eE+-]/g };

/** Undefined for what is no number, and for what a number would change: a leading zero, or too many digits. */
export function readNumber(cell: string, decimal: Decimal): number | undefined {
  const text = /^-?[\d.,]+$/.test(cell) ? cell : inPlainSigns(cell);
  if (!PATTERNS[decimal].test(text)) return undefined;
  const plain = text.replace(NOT_PART[decimal], "").replace(",", ".");
  const value = Number(plain);
  const exact = /[eE]/.test(plain) ? Number.isFinite(value) : Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return exact ? value : undefined;
}

/** Accountants write -5 as (5) or 5-, and East Asian keyboards type full-width digits. */
function inPlainSigns(cell: string): string {
  return cell
    .replace(/[０-９．，－]/g, (char) => char.normalize("NFKC"))
    .replace(/^−(.*)$|^\((.*)\)$|^(.*)-$/, "-$1$2$3");
}

/** `$5`, `5 €` and `5%` without their sign. */
export function withoutUnit(cell: string): string {
  return cell.replace(/^([-(]?)\p{Sc}\s?|\s?[\p{Sc}%]$/u, "$1");
}

/** The decimal sign that these cells prove, if they prove just one. 1,234 proves none, and 10.100.200.250 neither. */
export function provenDecimal(cells: readonly string[]): Decimal | undefined {
  const only = (decimal: Decimal, other: Decimal, cell: string): boolean =>
    readNumber(cell, decimal) !== undefined && readNumber(cell, other) === undefined;
  const point = cells.some((cell) => only("point", "comma", cell));
  const comma = cells.some((cell) => cell.includes(",") && only("comma", "point", cell));
  if (point === comma) return undefined;
  return point ? "point" : "comma";
}
