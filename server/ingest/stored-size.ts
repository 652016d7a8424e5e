/**
 * Measures a record as PostgreSQL will print it, which is what every later read has to hold in memory. That can be far
 * more than was sent, because PostgreSQL writes numbers without an exponent:
 *
 *   {"a":[1e-7,1e21]}   is printed as   {"a": [0.0000001, 1000000000000000000000]}
 */

/** No character takes more than the six bytes of `\u0001`, and no number more than 330. */
const UPPER_BOUND = {
  text: (text: string): number => text.length * 6 + 2,
  number: (_: number): number => 330,
};

const EXACT: typeof UPPER_BOUND = {
  text: (text) => Buffer.byteLength(JSON.stringify(text)),
  number: printedNumberLength,
};

/** Nearly every record is decided by the upper bound, which reads no string and formats no number. */
export function exceedsStoredSize(fields: Record<string, unknown>, maxBytes: number): boolean {
  return printedSize(fields, UPPER_BOUND) > maxBytes && printedSize(fields, EXACT) > maxBytes;
}

function printedSize(value: unknown, sizes: typeof UPPER_BOUND): number {
  if (typeof value === "string") return sizes.text(value);
  if (typeof value === "number") return sizes.number(value);
  if (typeof value !== "object" || value === null) return String(value ?? null).length;
  // Each member is followed by ", ". The last one is not, which makes up for the two brackets.
  let bytes = 0;
  if (Array.isArray(value)) {
    for (const item of value) bytes += printedSize(item, sizes) + 2;
  } else {
    for (const key of Object.keys(value))
      bytes += sizes.text(key) + 2 + printedSize((value as Record<string, unknown>)[key], sizes) + 2;
  }
  return Math.max(bytes, 2);
}

function printedNumberLength(value: number): number {
  const text = String(value);
  const exponentAt = text.indexOf("e");
  if (exponentAt < 0) return text.length;
  const sign = value < 0 ? 1 : 0;
  const exponent = Number(text.slice(exponentAt + 1));
  if (exponent > 0) return sign + exponent + 1;
  const digits = text.slice(sign, exponentAt).replace(".", "").length;
  return sign + "0.".length + (-exponent - 1) + digits;
}
