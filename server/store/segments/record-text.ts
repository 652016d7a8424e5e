/** Puts a sealed record together again, exactly as PostgreSQL prints it. Its values stay text throughout. */
import type { Segment } from "./catalog.js";
import { columnName, VALUE_KINDS } from "./layout.js";

/** A field's name, and its value as PostgreSQL prints it. */
export type FieldEntry = [name: string, printed: string];

/** Prints a record with PostgreSQL's spacing, and with its fields in the given order. */
export function joinEntries(entries: readonly FieldEntry[]): string {
  return `{${entries.map(([name, printed]) => `${JSON.stringify(name)}: ${printed}`).join(", ")}}`;
}

/** Prints a record as PostgreSQL would, which orders the names by their length in bytes and then by their bytes. */
export function printEntries(entries: readonly FieldEntry[]): string {
  const sorted = entries.toSorted(
    ([left], [right]) =>
      Buffer.byteLength(left) - Buffer.byteLength(right) || Buffer.compare(Buffer.from(left), Buffer.from(right)),
  );
  return joinEntries(sorted);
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
