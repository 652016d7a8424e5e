/** Discovery reports which fields, and which values of a field, occur in the newest selected records. */

/** Discovery reads only this many records, which keeps it fast enough for completion in an editor. */
export const DISCOVERY_SAMPLE_SIZE = 10_000;

export interface FieldSummary {
  name: string;
  /** The JSON types that the field's values have, such as "string" and "number". */
  types: string[];
  /** The number of sampled records that have the field. */
  count: number;
}

export interface FieldValue {
  value: unknown;
  /** How often the value occurs in the sample. */
  count: number;
}
