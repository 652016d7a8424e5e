/** Reads the oldest rows of a bucket, as many as fit in one segment. */
import { OVERSIZED_FIELD } from "../../query/page.js";
import type { Connection } from "../postgres/connection.js";
import { copyOut, LENGTH_BYTES } from "../postgres/copy-out.js";
import { microsSql, POSTGRES_EPOCH } from "../postgres/time.js";
import { readableJsonSql } from "../sql/oversized.js";
import { runStatement } from "../sql/statement.js";
import type { RunStatement } from "./catalog.js";
import { chooseColumns, type FrequentField, RECORDS_PER_FREQUENT_FIELD } from "./choose-columns.js";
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

const IDS_PER_LIST = 1000;

/** The offsets of the columns in a row of the COPY. The fields start with the version of jsonb. */
const TIMESTAMP_OFFSET = LENGTH_BYTES;
const ID_OFFSET = TIMESTAMP_OFFSET + 8 + LENGTH_BYTES;
const ID_END = ID_OFFSET + 16;
const JSON_OFFSET = ID_END + LENGTH_BYTES + 1;
const EPOCH = BigInt(POSTGRES_EPOCH);

/** COPY takes no parameters, so a key is written into the statement. It consists of digits that PostgreSQL printed. */
export function rowKeySql({ timestamp, id }: RowKey): string {
  return `(timestamptz 'epoch' + interval '${timestamp} microseconds', '${id}'::uuid)`;
}

export const ROW_KEY_COLUMNS = `${microsSql('"timestamp"')}, encode(uuid_send(id), 'hex')`;

export class RowReader {
  /** The number of rows that have been passed on. */
  recordCount = 0;
  /** The size of those rows, as PostgreSQL prints them. */
  byteCount = 0;
  /** The greatest id of a row that was too large to seal. */
  lastOversizedId: string | undefined;
  /** The keys of the first and the last row that was looked at. */
  range: { first: RowKey; last: RowKey } | undefined;
  readonly #client: Connection;
  readonly #storage: SegmentStorage;
  readonly #rowsSql: string;
  /** Each entry lists several ids, which takes less memory than a string for each. */
  readonly #idLists: string[] = [];
  readonly #newestIds: string[] = [];
  #rowCount = 0;
  #weight = 0;

  /** `client` must be in a transaction. It cannot be used afterwards, because the reader may abandon its COPY. */
  constructor(client: Connection, storage: SegmentStorage, partition: string, condition: string) {
    this.#client = client;
    this.#storage = storage;
    this.#rowsSql = `(SELECT "timestamp", id, fields FROM ${partition} WHERE ${condition}
      ORDER BY "timestamp", id LIMIT ${storage.maxRecordsPerSegment}) AS oldest`;
  }

  /** Whether the reader stopped because the segment was full, so that more rows may follow. */
  get isFull(): boolean {
    return this.#rowCount >= this.#storage.maxRecordsPerSegment || this.#weight >= MAX_SEGMENT_WEIGHT;
  }

  /** The ids of the rows that have been passed on, as the text of a PostgreSQL array. */
  get idArray(): string {
    return `{${[...this.#idLists, ...this.#newestIds].join(",")}}`;
  }

  async open(maxColumnFields: number): Promise<RecordSource> {
    // Sealing empties the table again and again, so its statistics would mislead the planner into sorting all rows.
    await this.#client.query("SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off");
    const { columnFields, minRecordWeight } = chooseColumns(await this.#frequentFields(), maxColumnFields);
    return { columnFields, read: (add) => this.#read(minRecordWeight, add), weight: () => this.#weight };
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

  async #read(minRecordWeight: number, add: (record: SealedRecord) => void): Promise<void> {
    const query = `SELECT "timestamp", id, ${readableJsonSql("fields", MAX_SEALED_RECORD_BYTES)} FROM ${this.#rowsSql}`;
    let wasAbandoned = false;
    const run: RunStatement = (statement) =>
      runStatement(this.#client, statement).catch((error: unknown) => (wasAbandoned ? [] : Promise.reject(error)));
    await copyOut(run, query, (columns) => {
      if (this.isFull) {
        wasAbandoned = true;
        this.#client.destroy();
        return;
      }
      const row = {
        timestamp: String(columns.readBigInt64BE(TIMESTAMP_OFFSET) + EPOCH),
        id: columns.toString("hex", ID_OFFSET, ID_END),
        json: columns.subarray(JSON_OFFSET),
      };
      if (this.#count(row, minRecordWeight)) add(row);
    });
  }

  /** Returns false if the row is too large to seal. */
  #count(row: SealedRecord, minRecordWeight: number): boolean {
    const { id, json } = row;
    this.range ??= { first: row, last: row };
    this.range.last = row;
    this.#rowCount++;
    if (json.length === OVERSIZED_PLACEHOLDER.length && json.equals(OVERSIZED_PLACEHOLDER)) {
      if (id > (this.lastOversizedId ?? "")) this.lastOversizedId = id;
      return false;
    }
    this.recordCount++;
    this.byteCount += json.length;
    this.#weight += Math.max(recordWeight(json.length), minRecordWeight);
    if (this.#newestIds.push(id) === IDS_PER_LIST) this.#idLists.push(this.#newestIds.splice(0).join(","));
    return true;
  }
}
