/** The catalogue of segments, which says enough about each to skip most of them unread. */
import { LRUCache } from "lru-cache";
import { PailError } from "../../core/errors.js";
import type { Micros } from "../../core/time.js";
import type { SqlStatement, TextRow } from "../sql/statement.js";

/** A field that has columns. It has a member for each column that holds a value. */
export interface SegmentField {
  name: string;
  /** `values` lists all the distinct strings. It is absent if they are too many or too long. */
  string?: { count: number; values?: string[] };
  number?: { count: number; min: number; max: number };
  json?: { count: number };
}

/** A segment never changes, and its id is never used again. */
export interface Segment {
  id: string;
  bucketId: number;
  /** The timestamps of the oldest and the newest record. */
  earliest: Micros;
  latest: Micros;
  /** The least and the greatest stored id, as 32 hexadecimal digits. */
  firstId: string;
  lastId: string;
  recordCount: number;
  /** A measure of the memory that the records need while they are written. A delete does not lower it. */
  weight: number;
  byteSize: number;
  /** The SHA-256 of the file, in hexadecimal. */
  checksum: string;
  fields: SegmentField[];
  /** The names in the column `rare`, or null if they are too many or too long to list. */
  rareFieldNames: string[] | null;
}

/** Runs a statement in PostgreSQL. The caller decides on which connection, and so in which snapshot. */
export type RunStatement = (statement: SqlStatement) => Promise<TextRow[]>;

/**
 * A segment was merged, rewritten or dropped after it had been listed, so the read must start again. This cannot happen
 * to a reader that stays in one snapshot, because a segment and its chunks are deleted in one transaction.
 */
export class SegmentRemovedError extends PailError {
  constructor() {
    super("UNAVAILABLE", "The records were reorganised while they were being read. Try again.");
  }
}

export interface SegmentRange {
  bucketIds: readonly number[];
  /** The start of the time range, inclusive. */
  from?: Micros;
  /** The end of the time range, exclusive. */
  to?: Micros;
}

const DESCRIBE_SQL = `
  SELECT json_build_object(
    'id', id, 'bucketId', bucket_id, 'earliest', earliest, 'latest', latest,
    'firstId', encode(uuid_send(first_id), 'hex'), 'lastId', encode(uuid_send(last_id), 'hex'),
    'recordCount', record_count, 'weight', weight, 'byteSize', byte_size, 'checksum', checksum,
    'fields', fields, 'rareFieldNames', rare_field_names)
  FROM segments WHERE id = ANY ($1::uuid[])`;

const CACHED_DESCRIPTION_BYTES = 32 * 1024 * 1024;
const DESCRIPTIONS_PER_QUERY = 100;

/** Reads the catalogue. Which segments exist is always asked of the database, and only their descriptions are cached. */
export class SegmentCatalog {
  readonly #descriptions = new LRUCache<string, Segment>({ maxSize: CACHED_DESCRIPTION_BYTES });

  /** Lists the segments that overlap a time range, ordered by their oldest record. */
  async list(run: RunStatement, { bucketIds, from, to }: SegmentRange): Promise<Segment[]> {
    const rows = await run({
      text: `SELECT id FROM segments WHERE bucket_id = ANY ($1::integer[]) AND latest >= $2::bigint AND earliest < $3::bigint
             ORDER BY earliest, id`,
      values: [bucketIds, Math.ceil(from ?? Number.MIN_SAFE_INTEGER), Math.ceil(to ?? Number.MAX_SAFE_INTEGER)],
    });
    return this.describe(
      run,
      rows.map(([id]) => String(id)),
    );
  }

  /** Returns the segments with these ids, in the same order. */
  async describe(run: RunStatement, ids: readonly string[]): Promise<Segment[]> {
    const found = new Map(ids.map((id) => [id, this.#descriptions.get(id)]));
    const missing = ids.filter((id) => !found.get(id));
    for (let start = 0; start < missing.length; start += DESCRIPTIONS_PER_QUERY) {
      const values = [missing.slice(start, start + DESCRIPTIONS_PER_QUERY)];
      for (const [json] of await run({ text: DESCRIBE_SQL, values })) {
        const segment: Segment = JSON.parse(String(json));
        found.set(segment.id, segment);
        this.#descriptions.set(segment.id, segment, { size: String(json).length });
      }
    }
    return ids.map((id) => {
      const segment = found.get(id);
      if (!segment) throw new SegmentRemovedError();
      return segment;
    });
  }

  cachedIds(): string[] {
    return [...this.#descriptions.keys()];
  }

  forget(id: string): void {
    this.#descriptions.delete(id);
  }
}
