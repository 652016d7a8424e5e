/**
 * Turns records into the JSON lines from which DuckDB builds a segment. A field with columns gets a short key that says
 * which column takes the value, and any other field goes to `rare`. If `status` is the first field with columns:
 *
 *   {"note": [1], "status": 200}   →   {"timestamp":…,"batch":"…","position":0,"n0":200,"rare":{"note":"[1]"}}
 *
 * Every record that is ingested passes through here, so the code copies bytes and creates almost no strings. Values are
 * never parsed and printed again, because that would change numbers such as 0.0000001.
 */
import { BATCH_DIGITS, VALUE_KINDS, type ValueKind, valueKind } from "./layout.js";

export interface SealedRecord {
  /** Microseconds since 1970, in decimal digits. */
  timestamp: string;
  /** The stored id, as 32 hexadecimal digits. */
  id: string;
  /** The fields, with exactly the spacing and the escapes with which PostgreSQL prints them. */
  json: Buffer;
}

export interface EncodedColumn {
  name: string;
  kind: ValueKind;
  /** The key under which the lines hold the column's values. */
  key: string;
}

interface Column extends EncodedColumn {
  /** The bytes that come before a value in a line. */
  prefix: Buffer;
  isUsed: boolean;
}

interface ColumnField {
  quotedName: Buffer;
  columns: Record<ValueKind, Column>;
}

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE] = [
  0x22, 0x5c, 0x2c, 0x3a, 0x5b, 0x5d, 0x7b, 0x7d,
];

/** A line takes at most this many bytes more than twice its record, since escaping at most doubles a value. */
const LINE_OVERHEAD_BYTES = 128;
const OUTPUT_BYTES = 256 * 1024;

export class LineEncoder {
  recordCount = 0;
  longestLineBytes = 0;
  readonly #columns: Column[] = [];
  /** The fields with columns, by the length of their quoted name. */
  readonly #fieldsByLength = new Map<number, ColumnField[]>();
  readonly #write: (lines: Buffer) => void;
  #output = Buffer.allocUnsafe(OUTPUT_BYTES);
  #used = 0;

  /** `write` gets the lines in a buffer that is valid only during the call. */
  constructor(columnFields: readonly string[], write: (lines: Buffer) => void) {
    this.#write = write;
    for (const [index, name] of columnFields.entries()) {
      const column = (kind: ValueKind): Column => {
        const key = `${kind[0]}${index}`;
        return { name, kind, key, prefix: Buffer.from(`,"${key}":`), isUsed: false };
      };
      const columns = { string: column("string"), number: column("number"), json: column("json") };
      this.#columns.push(...VALUE_KINDS.map((kind) => columns[kind]));
      const quotedName = Buffer.from(JSON.stringify(name));
      const sameLength = this.#fieldsByLength.get(quotedName.length) ?? [];
      this.#fieldsByLength.set(quotedName.length, [...sameLength, { quotedName, columns }]);
    }
  }

  /** Returns the columns that have received a value. Only these become columns of the file. */
  usedColumns(): EncodedColumn[] {
    return this.#columns.filter(({ isUsed }) => isUsed);
  }

  add(record: SealedRecord): void {
    const maxBytes = 2 * record.json.length + LINE_OVERHEAD_BYTES;
    if (this.#used + maxBytes > this.#output.length) this.flush();
    if (maxBytes > this.#output.length) this.#output = Buffer.allocUnsafe(maxBytes);
    const lineStart = this.#used;
    this.#encodeLine(record);
    if (this.#used - lineStart > maxBytes) throw new Error("A line of a segment is longer than expected.");
    this.longestLineBytes = Math.max(this.longestLineBytes, this.#used - lineStart);
    this.recordCount++;
  }

  flush(): void {
    this.#write(this.#output.subarray(0, this.#used));
    this.#used = 0;
  }

  #encodeLine({ timestamp, id, json }: SealedRecord): void {
    const position = Number.parseInt(id.slice(BATCH_DIGITS), 16);
    this.#writeAscii(`{"timestamp":${timestamp},"batch":"${id.slice(0, BATCH_DIGITS)}","position":${position}`);
    const rare: { start: number; nameEnd: number; end: number }[] = [];
    for (let start = "{".length; start < json.length && json[start] === QUOTE; ) {
      const nameEnd = endOfString(json, start);
      const valueStart = nameEnd + ": ".length;
      const end = endOfValue(json, valueStart);
      const field = this.#findField(json, start, nameEnd);
      if (field) this.#writeColumn(field, json, valueStart, end);
      else rare.push({ start, nameEnd, end });
      start = end + ", ".length;
    }
    if (rare.length > 0) this.#writeAscii(',"rare":');
    for (const [index, { start, nameEnd, end }] of rare.entries()) {
      this.#output[this.#used++] = index === 0 ? OPEN_BRACE : COMMA;
      this.#copy(json, start, nameEnd);
      this.#output[this.#used++] = COLON;
      this.#copyAsString(json, nameEnd + ": ".length, end);
    }
    this.#writeAscii(rare.length > 0 ? "}}\n" : "}\n");
  }

  #findField(json: Buffer, start: number, end: number): ColumnField | undefined {
    for (const field of this.#fieldsByLength.get(end - start) ?? []) {
      let index = 0;
      while (start + index < end && field.quotedName[index] === json[start + index]) index++;
      if (start + index === end) return field;
    }
    return undefined;
  }

  #writeColumn({ columns }: ColumnField, json: Buffer, start: number, end: number): void {
    const column = json[start] === QUOTE ? columns.string : columns[valueKind(json.toString("latin1", start, end))];
    column.isUsed = true;
    this.#copy(column.prefix, 0, column.prefix.length);
    if (column.kind === "json") this.#copyAsString(json, start, end);
    else this.#copy(json, start, end);
  }

  #writeAscii(text: string): void {
    this.#used += this.#output.write(text, this.#used, "latin1");
  }

  /** For the few bytes of a usual value, this loop is quicker than `Buffer.copy`. */
  #copy(source: Buffer, start: number, end: number): void {
    const output = this.#output;
    let used = this.#used;
    for (let index = start; index < end; index++) output[used++] = source[index] as number;
    this.#used = used;
  }

  /** Writes printed JSON as a JSON string. It has no control characters, so only two characters need an escape. */
  #copyAsString(source: Buffer, start: number, end: number): void {
    const output = this.#output;
    let used = this.#used;
    output[used++] = QUOTE;
    for (let index = start; index < end; index++) {
      const byte = source[index] as number;
      if (byte === QUOTE || byte === BACKSLASH) output[used++] = BACKSLASH;
      output[used++] = byte;
    }
    output[used++] = QUOTE;
    this.#used = used;
  }
}

/** Returns the index after the closing quote of the string that opens at `start`. */
function endOfString(json: Buffer, start: number): number {
  for (let index = start + 1; index < json.length; index++) {
    if (json[index] === QUOTE) return index + 1;
    if (json[index] === BACKSLASH) index++;
  }
  throw new Error("A record ends inside a string.");
}

function endOfValue(json: Buffer, start: number): number {
  let depth = 0;
  for (let index = start; index < json.length; index++) {
    const byte = json[index];
    if (byte === QUOTE) index = endOfString(json, index) - 1;
    else if (depth === 0 && (byte === COMMA || byte === CLOSE_BRACE)) return index;
    else if (byte === OPEN_BRACKET || byte === OPEN_BRACE) depth++;
    else if (byte === CLOSE_BRACKET || byte === CLOSE_BRACE) depth--;
  }
  throw new Error("A record ends inside a value.");
}
