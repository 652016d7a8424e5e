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

/** Returns the names of the first fields that fit. The most frequent field must come first. */
export function chooseColumnFields(frequent: readonly FrequentField[], maxFields: number): string[] {
  const names: string[] = [];
  let columns = 0;
  for (const { name, kinds } of frequent.slice(0, maxFields)) {
    columns += kinds;
    if (columns <= MAX_COLUMNS) names.push(name);
  }
  return names;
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
