/** Runs `pail import`: reads each file, uploads its records (or prints them, in a dry run), and prints a summary. */
import { once } from "node:events";
import { printable } from "../../app/terminal.js";
import { PailError } from "../../core/errors.js";
import { pluralizeWithCommas } from "../plural.js";
import { badLinesFile } from "./bad-lines.js";
import { badLineError, type ImportCounts, type UploadJob, upload } from "./batches.js";
import type { BadLine } from "./files/entry.js";
import { type RecordStream, readFileRecords } from "./files/read.js";
import type { ImportItem } from "./files/record.js";
import { type ImportInput, resolveImportInput } from "./input.js";
import type { ImportOptions } from "./options.js";
import { showProgress } from "./progress.js";
import { createBatchSender } from "./send.js";

const FORMAT_NAMES = { json: "JSON", jsonl: "JSON Lines", csv: "CSV", tsv: "TSV", lines: "plain lines" };
const MAX_BAD_LINES_SHOWN = 20;

export async function importFiles(files: readonly string[], options: ImportOptions): Promise<void> {
  // Every file is checked first, so that a mistyped name is reported before anything is stored.
  const inputs = await Promise.all(files.map(resolveImportInput));
  for (const input of inputs) await importFile(input, options);
}

async function importFile(input: ImportInput, options: ImportOptions): Promise<void> {
  const tally: ImportCounts = { stored: 0, repeated: 0, kept: 0 };
  const progress = showProgress(input.label, process.stderr);
  const printLine = (stream: NodeJS.WriteStream, line: string): void => {
    progress.clear();
    stream.write(`${printable(line)}\n`);
  };
  async function* bytesWithProgress(): AsyncGenerator<Buffer> {
    let read = 0;
    for await (const chunk of input.open()) {
      read += chunk.length;
      if (!(options.dryRun && process.stdout.isTTY)) progress.update(read, input.size, recordsHandled(tally));
      yield chunk;
    }
  }

  try {
    const reading = await readFileRecords(input.file, bytesWithProgress(), options);
    const badLines = badLinesFile(options.badLinesDir, input.file, reading);
    let skipped = 0;
    const skipLine = ({ line, text, problem }: BadLine): void => {
      if (++skipped <= MAX_BAD_LINES_SHOWN) printLine(process.stderr, `${input.label}, line ${line}: ${problem}`);
      if (!options.dryRun) badLines.add(text);
    };
    const job: UploadJob = {
      identity: [input.location, options.table, options.bucket, options.set, options.importId],
      send: createBatchSender(options, (message) => printLine(process.stderr, message)),
      keepEarlier: options.keepEarlier ?? false,
      tally,
      skip: options.skipBadLines ? skipLine : undefined,
    };
    await (options.dryRun ? printRecords : upload)(reading.items, job);
    const lines = summaryLines(input, reading, options, { ...tally, skipped, savedIn: badLines.close() });
    for (const line of lines) printLine(options.dryRun ? process.stderr : process.stdout, line);
  } catch (error) {
    progress.clear();
    throw importError(error, input, options.dryRun ? undefined : tally);
  }
}

/** Takes the place of `upload` in a dry run. The printed records are counted in `tally.stored`. */
async function printRecords(items: AsyncIterable<ImportItem[]>, { skip, tally }: UploadJob): Promise<void> {
  for await (const chunk of items) {
    let text = "";
    try {
      for (const item of chunk) {
        if ("json" in item) {
          text += `${printable(item.json)}\n`;
          tally.stored++;
        } else if (skip) skip(item);
        else throw badLineError(item);
      }
    } finally {
      if (!process.stdout.write(text)) await once(process.stdout, "drain");
    }
  }
}

function recordsHandled({ stored, repeated, kept }: ImportCounts): number {
  return stored + repeated + kept;
}

function summaryLines(
  { label }: ImportInput,
  { format, notes }: RecordStream,
  { dryRun, table, bucket }: ImportOptions,
  { stored, repeated, kept, skipped, savedIn }: ImportCounts & { skipped: number; savedIn: string | undefined },
): string[] {
  const source = `${pluralizeWithCommas(stored, "record")} from ${label} (${FORMAT_NAMES[format]})`;
  const target = bucket === undefined ? `the table ${table}` : `the bucket ${bucket}`;
  const reimportAdvice = stored === 0 ? " To import the file again as new data, pass --import-id with a new name." : "";
  const details = [
    repeated > 0 && `An earlier run had stored ${pluralizeWithCommas(repeated, "record")} already.${reimportAdvice}`,
    kept > 0 &&
      `Did not import ${pluralizeWithCommas(kept, "record")}, because an earlier run stored different records for the same lines.`,
    skipped > 0 && `Skipped ${pluralizeWithCommas(skipped, "bad line")}${savedIn ? `, saved in ${savedIn}` : ""}.`,
    ...notes.values(),
  ];
  return [
    dryRun ? `Read ${source}. Nothing was stored.` : `Imported ${source} into ${target}.`,
    ...details.flatMap((detail) => (detail ? `  ${detail}` : [])),
  ];
}

/** Adds the file name, the line number and advice on how to continue to an error's message. */
function importError(error: unknown, { label }: ImportInput, tally: ImportCounts | undefined): Error {
  const { line, skippable } = error instanceof PailError ? error.details : ({} as PailError["details"]);
  const lines = [`${label}${line ? `, line ${line}` : ""}: ${error instanceof Error ? error.message : error}`];
  if (skippable) lines.push("--skip-bad-lines skips such lines, saves them in a file, and imports the rest.");
  if (tally && recordsHandled(tally) > 0) {
    lines.push(
      `Stored so far: ${pluralizeWithCommas(recordsHandled(tally), "record")}. Running the import again will not store them twice.`,
    );
  }
  return new Error(lines.join("\n"), { cause: error });
}
