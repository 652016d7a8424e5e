/** Runs `pail import`: reads each file, uploads its records (or prints them, in a dry run), and prints a summary. */
import { printable } from "../../app/terminal.js";
import { PailError } from "../../core/errors.js";
import { pluralizeWithCommas } from "../plural.js";
import { badLinesFile } from "./bad-lines.js";
import { type ImportCounts, upload } from "./batches.js";
import { printRecords } from "./dry-run.js";
import type { BadLine, ReadOptions } from "./files/entry.js";
import type { Counted } from "./files/notes.js";
import { type RecordStream, readFileRecords } from "./files/read.js";
import { LOG_FORMATS } from "./files/record.js";
import { type ImportInput, resolveImportInput } from "./input.js";
import type { ImportOptions } from "./options.js";
import { AdvicePause } from "./pause.js";
import { planImport } from "./plan.js";
import { showProgress } from "./progress.js";
import { ImportClient } from "./send.js";
import { summaryLines } from "./summary.js";

/** Where the command writes. */
export type ImportOutput = Pick<NodeJS.Process, "stdout" | "stderr">;

const MAX_BAD_LINES_SHOWN = 20;
const COMPLETED_TRACES: Counted = {
  noun: "stack trace",
  describe: (amount) => `An earlier run had stored only the start of ${amount}. The rest is a record of its own.`,
};

export async function importFiles(
  files: readonly string[],
  options: ImportOptions,
  output: ImportOutput = process,
  pause: AdvicePause = new AdvicePause(),
): Promise<void> {
  // Every file is checked first, so that a mistyped name is reported before anything is stored.
  const inputs = await Promise.all(files.map(resolveImportInput));
  for (const input of inputs) await importFile(input, options, output, pause);
}

async function importFile(
  input: ImportInput,
  options: ImportOptions,
  { stdout, stderr }: ImportOutput,
  pause: AdvicePause,
): Promise<void> {
  const tally: ImportCounts = { stored: 0, repeated: 0, kept: 0 };
  const progress = showProgress(input.label, stderr);
  const printLine = (stream: NodeJS.WriteStream, line: string): void => {
    progress.clear();
    stream.write(`${printable(line)}\n`);
  };
  async function* bytesWithProgress(): AsyncGenerator<Buffer> {
    let read = 0;
    for await (const chunk of input.source.open()) {
      read += chunk.length;
      if (!(options.dryRun && stdout.isTTY)) progress.update(read, input.size, recordsHandled(tally));
      yield chunk;
    }
  }
  const read = (readOptions: ReadOptions): Promise<RecordStream> =>
    readFileRecords(input.file, bytesWithProgress(), readOptions);

  try {
    const client = new ImportClient(options, (message) => printLine(stderr, message));
    const { reading, keyPrefix, serverCanCheck, continuesEarlierRun, remark } = await planImport(
      input,
      options,
      client,
      read,
    );
    input.source.stopRewinding();
    const badLines = badLinesFile(options.badLinesDir, input.file, reading);
    let skipped = 0;
    const skipLine = ({ line, text, problem }: BadLine): void => {
      if (++skipped <= MAX_BAD_LINES_SHOWN) printLine(stderr, `${input.label}, line ${line}: ${problem}`);
      if (!options.dryRun) badLines.add(text);
    };
    const skip = options.skipBadLines ? skipLine : undefined;
    if (options.dryRun) {
      const checker = serverCanCheck ? client : undefined;
      await printRecords(reading.items, { table: options.table, client: checker, skip, tally, stdout });
    } else {
      const mayPause = stderr.isTTY && !options.yes;
      const items =
        options.raw || continuesEarlierRun
          ? reading.items
          : await pause.before(input.label, reading, (line) => printLine(stderr, line), mayPause);
      const onTraceCompleted = LOG_FORMATS.includes(reading.format)
        ? (line: number): void => reading.notes.count(COMPLETED_TRACES, line)
        : undefined;
      const keepEarlier = !!options.keepEarlier;
      await upload(items, { keyPrefix, send: client.send, keepEarlier, tally, skip, onTraceCompleted });
    }
    const lines = summaryLines(input, reading, options, { ...tally, skipped, savedIn: badLines.close(), remark });
    for (const line of lines) printLine(options.dryRun ? stderr : stdout, line);
  } catch (error) {
    progress.clear();
    throw importError(error, input, options.dryRun ? undefined : tally);
  } finally {
    input.source.close();
  }
}

function recordsHandled({ stored, repeated, kept }: ImportCounts): number {
  return stored + repeated + kept;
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
