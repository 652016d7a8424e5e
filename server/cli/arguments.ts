/** Parsers for option values. commander reports what they throw as wrong usage. */
import { InvalidArgumentError } from "commander";

/** For an option that takes a comma-separated list, and may be repeated. */
export function nameList(text: string, earlier: string[] = []): string[] {
  const names = text.split(",").map((name) => name.trim());
  if (names.includes("")) throw new InvalidArgumentError("A name is empty.");
  return [...earlier, ...names];
}

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It must be a whole number above 0.");
  return Number(text);
}
