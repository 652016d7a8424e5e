/** Chooses the fields of a new segment that get columns of their own. */
import { EngineMemoryError } from "./engine.js";
import type { SegmentStorage } from "./storage.js";

/** A field gets columns only if at least one in this many records has it. */
export const RECORDS_PER_FREQUENT_FIELD = 1000;

/** DuckDB needs about 1 MB for each column of a file that it writes. */
const MAX_COLUMNS = 110;

export interface FrequentField {
  name: string;
  /** How many kinds of value the field is known to have. Each kind takes a column. */
  kinds: number;
}

/** DuckDB's sort keeps a slot for every column of every record, even where the record has no value. */
const WEIGHT_PER_COLUMN = 24;

export interface ColumnChoice {
  columnFields: string[];
  /** With these columns, even an empty record weighs this much. */
  minRecordWeight: number;
}

/** Chooses the first fields that fit. The most frequent field must come first. */
export function chooseColumns(frequent: readonly FrequentField[], maxFields: number): ColumnChoice {
  const columnFields: string[] = [];
  let columns = 0;
  for (const { name, kinds } of frequent.slice(0, maxFields)) {
    if (columns + kinds > MAX_COLUMNS) break;
    columns += kinds;
    columnFields.push(name);
  }
  return { columnFields, minRecordWeight: columns * WEIGHT_PER_COLUMN };
}

/**
 * Runs `build`, and if DuckDB runs out of memory, runs it again with fewer fields in columns. That can happen because the
 * records may hold more kinds of value than were known when the columns were chosen.
 */
export async function withColumnLimit<T>(
  { maxColumnFields }: SegmentStorage,
  build: (maxFields: number) => Promise<T>,
): Promise<T> {
  try {
    return await build(maxColumnFields);
  } catch (error) {
    if (!(error instanceof EngineMemoryError)) throw error;
    return build(Math.floor(maxColumnFields / 5));
  }
}
