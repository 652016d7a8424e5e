/**
 * Lets files stand for the table of a DQL query. They give the records that `pail import` would store. Each `fetch`
 * streams them anew, so a file may be larger than memory. Only standard input is kept, since it cannot be read twice.
 */
import { PailError, quoted } from "../../core/errors.js";
import { DEFAULT_LIMITS } from "../../core/limits.js";
import type { Micros } from "../../core/time.js";
import { DqlError } from "../../dql/errors.js";
import { inScanRange } from "../../dql/memory-source.js";
import type { DataObjectKind, DataSource, ScanRequest, SourceRecord } from "../../dql/source.js";
import { flattenRecord, RecordProblem } from "../../ingest/flatten.js";
import { readTimestamp } from "../../ingest/timestamp.js";
import { findTable } from "../../policy/catalog/tables.js";
import { isPrepared } from "../import/batches.js";
import type { BadLine, FileFormat, ReadOptions } from "../import/files/entry.js";
import { readFileRecords } from "../import/files/read.js";
import type { ImportItem } from "../import/files/record.js";
import { type ImportInput, resolveImportInput } from "../import/input.js";
import { readOptionsProblem } from "../import/options.js";
import { pluralizeWithCommas } from "../plural.js";

export interface FileOptions extends Omit<ReadOptions, "table" | "format" | "raw" | "keepYearlessUndated" | "set"> {
  fileFormat?: FileFormat;
  skipBadLines?: boolean;
}

export interface FileSurvey {
  /** The time range that holds every record. It is absent if no record has a time. */
  from?: Micros;
  to?: Micros;
  /** What the readers assumed or skipped. */
  notes: string[];
}

export class FileSource implements DataSource {
  readonly #inputs: readonly ImportInput[];
  readonly #options: FileOptions;

  private constructor(inputs: readonly ImportInput[], options: FileOptions) {
    this.#inputs = inputs;
    this.#options = options;
  }

  static async open(files: readonly string[], options: FileOptions): Promise<FileSource> {
    const problem = readOptionsProblem({ ...options, format: options.fileFormat });
    if (problem && files.length > 0) throw new PailError("BAD_USER_INPUT", problem);
    return new FileSource(await Promise.all(files.map(resolveImportInput)), options);
  }

  /** Reads the files once before the query runs, because their time range is its default timeframe. */
  async survey(): Promise<FileSurvey> {
    const survey: FileSurvey = { notes: [] };
    for await (const records of this.#read("logs", survey.notes)) {
      for (const { timestamp } of records) {
        if (timestamp === undefined) continue;
        survey.from = Math.min(survey.from ?? timestamp, timestamp);
        survey.to = Math.max(survey.to ?? 0, timestamp + 1);
      }
    }
    return survey;
  }

  async kindOf(object: string): Promise<DataObjectKind | undefined> {
    if (findTable(object)?.bucket) return "table";
    if (object.startsWith("dt.")) throw needsServerError(object);
    return undefined;
  }

  async *scan(request: ScanRequest): AsyncGenerator<SourceRecord[]> {
    if (request.buckets) throw new DqlError("INVALID_PARAMETER", "A file has no buckets, so leave out `bucket:`.");
    for await (const records of this.#read(request.object, []))
      yield records.filter((record) => inScanRange(request, record));
  }

  async entities(view: string): Promise<never> {
    throw needsServerError(view);
  }

  close(): void {
    for (const { source } of this.#inputs) source.close();
  }

  async *#read(table: string, notes: string[]): AsyncGenerator<SourceRecord[]> {
    const { fileFormat: format, skipBadLines } = this.#options;
    for (const { file, label, source } of this.#inputs) {
      let skipped = 0;
      try {
        const stream = await readFileRecords(file, source.open(), { ...this.#options, table, format });
        for await (const items of stream.items) {
          yield items.map(toSourceRecord).filter((record): record is SourceRecord => {
            if (!("problem" in record)) return true;
            const advice = "Pass --skip-bad-lines to leave out such lines.";
            if (!skipBadLines)
              throw new PailError("BAD_USER_INPUT", `${record.problem} ${advice}`, { line: record.line });
            skipped++;
            return false;
          });
        }
        notes.push(...stream.notes.values().map((note) => `${label}: ${withOwnFlags(note)}`));
      } catch (error) {
        if (!(error instanceof PailError)) throw error;
        const { line } = error.details;
        throw new Error(`${label}${line ? `, line ${line}` : ""}: ${withOwnFlags(error.message)}`, { cause: error });
      }
      if (skipped > 0) notes.push(`${label}: Skipped ${pluralizeWithCommas(skipped, "bad line")}.`);
    }
  }
}

/** The readers' advice names the flags of `pail import`. Here `--format` is that of the output. */
function withOwnFlags(advice: string): string {
  return advice.replace(/--format\b/g, "--file-format");
}

function toSourceRecord(item: ImportItem): SourceRecord | BadLine {
  if (!isPrepared(item)) return item;
  const record = JSON.parse(item.json);
  try {
    const timestamp = record.timestamp == null ? undefined : readTimestamp(record.timestamp);
    return { timestamp, fields: flattenRecord(record, DEFAULT_LIMITS, "timestamp") };
  } catch (error) {
    if (!(error instanceof RecordProblem)) throw error;
    return { line: item.line, text: item.text, problem: error.describe("The record") };
  }
}

function needsServerError(object: string): DqlError {
  const message = `${quoted(object)} exists only on a server, and a query on files or on \`data\` runs without one.`;
  return new DqlError("UNKNOWN_DATA_OBJECT", message);
}
