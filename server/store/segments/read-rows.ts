/** Reads the oldest rows of a bucket, as many as fit in one segment. */
import type pg from "pg";
import { to as copyTo } from "pg-copy-streams";
import { OVERSIZED_FIELD } from "../../query/page.js";
import { microsSql } from "../postgres/time.js";
import { readableJsonSql } from "../sql/oversized.js";
import { runStatement } from "../sql/statement.js";
import { chooseColumns, type FrequentField, RECORDS_PER_FREQUENT_FIELD } from "./choose-columns.js";
import { decodeCopy } from "./decode-copy.js";
import type { SealedRecord } from "./encode-lines.js";
import { MAX_LISTED_NAME_BYTES, MAX_SEALED_RECORD_BYTES, MAX_SEGMENT_WEIGHT, recordWeight } from "./layout.js";
import { printEntries } from "./record-text.js";
import type { SegmentStorage } from "./storage.js";
import type { RecordSource } from "./write-file.js";

/** A row's place in the order of the primary key. */
export type RowKey = Pick<SealedRecord, "timestamp" | "id">;

/** The sample takes the first rows, and then one in so many. A prime is unlikely to match a cycle in the records. */
const SAMPLE = { firstRows: 200, stride: 53 };

/** What is read in place of a record that is too large to seal. Its row is left where it is. */
const OVERSIZED_PLACEHOLDER = Buffer.from(printEntries([[OVERSIZED_FIELD, "true"]]));

/** COPY takes no parameters, so a key is written into the statement. It consists of digits that PostgreSQL printed. */
export function rowKeySql({ timestamp, id }: RowKey): string {
  return `(timestamptz 'epoch' + interval '${timestamp} microseconds', '${id}'::uuid)`;
}

export const ROW_KEY_COLUMNS = `${microsSql('"timestamp"')}, encode(uuid_send(id), 'hex')`;

export class RowReader {
  /** The number of rows that have been yielded. */
  recordCount = 0;
  /** The greatest id of a row that was too large to seal. */
  lastOversizedId: string | undefined;
  /** The keys of the first and the last row that was looked at. */
  range: { first: RowKey; last: RowKey } | undefined;
  readonly #client: pg.Client;
  readonly #storage: SegmentStorage;
  readonly #rowsSql: string;
  /** Each entry lists several ids, which takes less memory than a string for each. */
  readonly #idLists: string[] = [];
  #rowCount = 0;
  #weight = 0;

  /** `client` must be in a transaction. It cannot be used afterwards, because the reader may abandon its COPY. */
  constructor(client: pg.Client, storage: SegmentStorage, partition: string, condition: string) {
    this.#client = client;
    this.#storage = storage;
    this.#rowsSql = `(SELECT "timestamp", id, fields FROM ${partition} WHERE ${condition}
      ORDER BY "timestamp", id LIMIT ${storage.maxRecordsPerSegment}) AS oldest`;
  }

  /** Whether the reader stopped because the segment was full, so that more rows may follow. */
  get isFull(): boolean {
    return this.#rowCount >= this.#storage.maxRecordsPerSegment || this.#weight >= MAX_SEGMENT_WEIGHT;
  }

  /** The ids of the rows that have been yielded, as the text of a PostgreSQL array. */
  get idArray(): string {
    return `{${this.#idLists.join(",")}}`;
  }

  async open(maxColumnFields: number): Promise<RecordSource> {
    // Sealing empties the table again and again, so its statistics would mislead the planner into sorting all rows.
    await this.#client.query("SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off");
    const { columnFields, minRecordWeight } = chooseColumns(await this.#frequentFields(), maxColumnFields);
    return { columnFields, records: this.#records(minRecordWeight), weight: () => this.#weight };
  }

  async #frequentFields(): Promise<FrequentField[]> {
    const rows = await runStatement<[string, string]>(this.#client, {
      text: `WITH sample AS (
               SELECT fields FROM (SELECT fields, row_number() OVER () AS number FROM ${this.#rowsSql}) AS numbered
               WHERE number <= ${SAMPLE.firstRows} OR number % ${SAMPLE.stride} = 0)
             SELECT name, least(count(DISTINCT jsonb_typeof(value) COLLATE "C"), 3)
             FROM sample, jsonb_each(fields) AS field (name, value) WHERE octet_length(name) <= ${MAX_LISTED_NAME_BYTES}
             GROUP BY name HAVING count(*) * ${RECORDS_PER_FREQUENT_FIELD} >= (SELECT count(*) FROM sample)
             ORDER BY count(*) DESC, name COLLATE "C" LIMIT ${this.#storage.maxColumnFields}`,
    });
    return rows.map(([name, kinds]) => ({ name, kinds: Number(kinds) }));
  }

  async *#records(minRecordWeight: number): AsyncGenerator<SealedRecord[]> {
    const copy = `COPY (SELECT "timestamp", id, ${readableJsonSql("fields", MAX_SEALED_RECORD_BYTES)} FROM ${this.#rowsSql})
      TO STDOUT (FORMAT binary)`;
    for await (const rows of decodeCopy(this.#client.query(copyTo(copy)))) {
      yield this.#take(rows, minRecordWeight);
      if (this.isFull) return;
    }
  }

  /** Returns the rows that can be sealed and still fit in the segment. */
  #take(rows: readonly SealedRecord[], minRecordWeight: number): SealedRecord[] {
    const records: SealedRecord[] = [];
    for (const row of rows) {
      if (this.isFull) break;
      const { id, json } = row;
      this.range = { first: this.range?.first ?? row, last: row };
      this.#rowCount++;
      if (json.length !== OVERSIZED_PLACEHOLDER.length || !json.equals(OVERSIZED_PLACEHOLDER)) {
        records.push(row);
        this.#weight += Math.max(recordWeight(json.length), minRecordWeight);
      } else if (id > (this.lastOversizedId ?? "")) this.lastOversizedId = id;
    }
    this.recordCount += records.length;
    if (records.length > 0) this.#idLists.push(records.map(({ id }) => id).join(","));
    return records;
  }
}
