import { once } from "node:events";
import { PailError } from "../../core/errors.js";
import { printable } from "../../core/terminal.js";
import { badLinesFile } from "./bad-lines.js";
import { badLine, type Tally, type Upload, upload } from "./batches.js";
import type { Bad } from "./files/entry.js";
import { type Reading, readRecords } from "./files/read.js";
import type { Item } from "./files/record.js";
import { findInput, type Input } from "./input.js";
import type { ImportOptions } from "./options.js";
import { counted, showProgress } from "./progress.js";
import { sender } from "./send.js";

const FORMAT_NAMES = { json: "JSON", jsonl: "JSON Lines", csv: "CSV", tsv: "TSV", lines: "plain lines" };
const BAD_LINES_SHOWN = 20;

export async function importFiles(files: readonly string[], options: ImportOptions): Promise<void> {
  // A mistyped name is found before anything is stored.
  const inputs = await Promise.all(files.map(findInput));
  for (const input of inputs) await importFile(input, options);
}

async function importFile(input: Input, options: ImportOptions): Promise<void> {
  const tally: Tally = { stored: 0, repeated: 0, kept: 0 };
  const progress = showProgress(input.label, process.stderr);
  const say = (stream: NodeJS.WriteStream, line: string): void => {
    progress.clear();
    stream.write(`${printable(line)}\n`);
  };
  async function* bytes(): AsyncGenerator<Buffer> {
    let read = 0;
    for await (const chunk of input.open()) {
      read += chunk.length;
      if (!(options.dryRun && process.stdout.isTTY)) progress.update(read, input.size, done(tally));
      yield chunk;
    }
  }

  try {
    const reading = await readRecords(input.file, bytes(), options);
    const badLines = badLinesFile(options.badLinesDir, input.file, reading);
    let skipped = 0;
    const skipLine = ({ line, text, problem }: Bad): void => {
      if (++skipped <= BAD_LINES_SHOWN) say(process.stderr, `${input.label}, line ${line}: ${problem}`);
      if (!options.dryRun) badLines.add(text);
    };
    const job: Upload = {
      identity: [input.location, options.table, options.bucket, options.set, options.importId],
      send: sender(options, (message) => say(process.stderr, message)),
      keepEarlier: options.keepEarlier ?? false,
      tally,
      skip: options.skipBadLines ? skipLine : undefined,
    };
    await (options.dryRun ? print : upload)(reading.items, job);
    const lines = summary(input, reading, options, { ...tally, skipped, savedIn: badLines.close() });
    for (const line of lines) say(options.dryRun ? process.stderr : process.stdout, line);
  } catch (error) {
    progress.clear();
    throw failure(error, input, options.dryRun ? undefined : tally);
  }
}

async function print(items: AsyncIterable<Item[]>, { skip, tally }: Upload): Promise<void> {
  for await (const some of items) {
    let text = "";
    try {
      for (const item of some) {
        if ("json" in item) text += `${printable(item.json)}\n`;
        else if (skip) skip(item);
        else throw badLine(item);
        tally.stored += Number("json" in item);
      }
    } finally {
      if (!process.stdout.write(text)) await once(process.stdout, "drain");
    }
  }
}

function done({ stored, repeated, kept }: Tally): number {
  return stored + repeated + kept;
}

function summary(
  { label }: Input,
  { format, notes }: Reading,
  { dryRun, table, bucket }: ImportOptions,
  { stored, repeated, kept, skipped, savedIn }: Tally & { skipped: number; savedIn: string | undefined },
): string[] {
  const source = `${counted(stored, "record")} from ${label} (${FORMAT_NAMES[format]})`;
  const target = bucket === undefined ? `the table ${table}` : `the bucket ${bucket}`;
  const again = stored === 0 ? " To load the file once more, pass --import-id with a new name." : "";
  const details = [
    repeated > 0 && `An earlier run had stored ${counted(repeated, "record")} already.${again}`,
    kept > 0 && `Left out ${counted(kept, "record")}, for whose lines an earlier run had stored other ones.`,
    skipped > 0 && `Skipped ${counted(skipped, "bad line")}${savedIn ? `, saved in ${savedIn}` : ""}.`,
    ...notes.values(),
  ];
  return [
    dryRun ? `Read ${source}. Nothing was stored.` : `Imported ${source} into ${target}.`,
    ...details.flatMap((detail) => (detail ? `  ${detail}` : [])),
  ];
}

function failure(error: unknown, { label }: Input, tally: Tally | undefined): Error {
  const { line, skippable } = error instanceof PailError ? error.details : ({} as PailError["details"]);
  const lines = [`${label}${line ? `, line ${line}` : ""}: ${error instanceof Error ? error.message : error}`];
  if (skippable) lines.push("--skip-bad-lines goes on past such lines, and saves them.");
  if (tally && done(tally) > 0) {
    lines.push(`Stored so far: ${counted(done(tally), "record")}. Running the import again does not double them.`);
  }
  return new Error(lines.join("\n"), { cause: error });
}
