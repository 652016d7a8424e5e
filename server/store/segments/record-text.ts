/**
 * Takes a record apart for a segment, and puts it together again exactly as PostgreSQL prints it. Values stay text
 * throughout, because parsing and printing them would change numbers such as 0.0000001.
 *
 *   splitRecord('{"a": [1, 2], "bb": "x"}')   →   [["a", "[1, 2]"], ["bb", '"x"']]
 */
import type { Segment } from "./catalog.js";
import { columnName, VALUE_KINDS } from "./layout.js";

/** A field's name, and its value as PostgreSQL prints it. */
export type FieldEntry = [name: string, printed: string];

/** Splits the text that PostgreSQL prints for a jsonb object. It relies on that text's exact spacing. */
export function splitRecord(text: string): FieldEntry[] {
  const entries: FieldEntry[] = [];
  let start = "{".length;
  while (text[start] === '"') {
    const nameEnd = endOfString(text, start);
    const name = text.slice(start + 1, nameEnd - 1);
    const valueStart = nameEnd + ": ".length;
    const valueEnd = endOfValue(text, valueStart);
    entries.push([name.includes("\\") ? JSON.parse(`"${name}"`) : name, text.slice(valueStart, valueEnd)]);
    start = valueEnd + ", ".length;
  }
  return entries;
}

/** Returns the index after the closing quote of the string that opens at `start`. */
function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote >= 0; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (text[quote - backslashes - 1] === "\\") backslashes++;
    if (backslashes % 2 === 0) return quote + 1;
  }
  throw new Error("A record ends inside a string.");
}

function endOfValue(text: string, start: number): number {
  let depth = 0;
  for (let index = start; index < text.length; index++) {
    const char = text[index];
    if (char === '"') index = endOfString(text, index) - 1;
    else if (depth === 0 && (char === "," || char === "}")) return index;
    else if (char === "[" || char === "{") depth++;
    else if (char === "]" || char === "}") depth--;
  }
  throw new Error("A record ends inside a value.");
}

/** Prints a record as PostgreSQL would, which orders the names by their length in bytes and then by their bytes. */
export function printEntries(entries: readonly FieldEntry[]): string {
  const sorted = entries.toSorted(
    ([left], [right]) =>
      Buffer.byteLength(left) - Buffer.byteLength(right) || Buffer.compare(Buffer.from(left), Buffer.from(right)),
  );
  return `{${sorted.map(([name, printed]) => `${JSON.stringify(name)}: ${printed}`).join(", ")}}`;
}

/**
 * Returns the DuckDB expression that packs all of a record's columns into one JSON array, for `recordEntries`. One text
 * is quicker to fetch than many, and DuckDB's driver would drop a byte order mark from the start of a plain string.
 */
export function packedRecordSql({ fields }: Pick<Segment, "fields">): string {
  const columns = fields.flatMap((field) =>
    VALUE_KINDS.filter((kind) => field[kind]).map((kind) => columnName(field.name, kind)),
  );
  return `json_array(${["map_entries(rare)", ...columns].join(", ")})::VARCHAR`;
}

type PackedRecord = [rare: { key: string; value: string }[] | null, ...columns: (string | number | null)[]];

/** Returns the fields of a record that was selected with `packedRecordSql`. */
export function recordEntries({ fields }: Pick<Segment, "fields">, packed: string): FieldEntry[] {
  const [rare, ...columns] = JSON.parse(packed) as PackedRecord;
  const entries = (rare ?? []).map(({ key, value }): FieldEntry => [key, value]);
  let index = 0;
  for (const field of fields) {
    for (const kind of VALUE_KINDS) {
      const value = field[kind] ? columns[index++] : null;
      if (value !== null) entries.push([field.name, kind === "json" ? String(value) : JSON.stringify(value)]);
    }
  }
  return entries;
}
