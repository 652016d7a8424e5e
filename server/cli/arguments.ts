/** Parsers for option values that several commands share. Commander reports the errors they throw as usage errors. */
import { InvalidArgumentError } from "commander";

/** Parses a comma-separated list. If the option is repeated, `earlier` holds the names given so far. */
export function parseNameList(text: string, earlier: string[] = []): string[] {
  const names = text.split(",").map((name) => name.trim());
  if (names.includes("")) throw new InvalidArgumentError("The list contains an empty name.");
  return [...earlier, ...names];
}

export function parsePositiveInteger(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It must be a whole number above 0.");
  return Number(text);
}
