import { printEntries } from "../segments/record-text.js";

/** Prints a value as PostgreSQL prints jsonb, so that it can be compared with the printed values in a segment. */
export function printJsonb(value: unknown): string {
  if (typeof value === "number") return printWithoutExponent(value);
  if (Array.isArray(value)) return `[${value.map(printJsonb).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  return printEntries(Object.entries(value).map(([name, member]) => [name, printJsonb(member)]));
}

/** For example, 1.5e-7 becomes "0.00000015". */
function printWithoutExponent(number: number): string {
  const [mantissa = "", exponentText] = String(Math.abs(number)).split("e");
  if (exponentText === undefined) return String(number);
  const digits = mantissa.replace(".", "");
  const exponent = Number(exponentText);
  const magnitude = exponent > 0 ? digits.padEnd(exponent + 1, "0") : `0.${"0".repeat(-exponent - 1)}${digits}`;
  return number < 0 ? `-${magnitude}` : magnitude;
}
