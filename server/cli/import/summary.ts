import { pluralizeWithCommas } from "../plural.js";
import type { ImportCounts } from "./batches.js";
import type { FileFormat } from "./files/entry.js";
import type { RecordStream } from "./files/read.js";
import type { ImportInput } from "./input.js";
import type { ImportOptions } from "./options.js";

export interface ImportOutcome extends ImportCounts {
  skipped: number;
  /** The path of the file of bad lines. */
  savedIn: string | undefined;
  /** What the plan has to say about how the file was read. */
  remark: string | undefined;
}

const FORMAT_NAMES: Record<FileFormat, string> = {
  json: "JSON",
  jsonl: "JSON Lines",
  csv: "CSV",
  tsv: "TSV",
  lines: "plain lines",
  logfmt: "logfmt",
  access: "access log",
  syslog: "syslog",
  cri: "CRI container log",
  w3c: "W3C extended log",
  "pail-csv": "CSV exported by Pail",
};
/** The dry run needs the new --import-id too, or it would read the file in the way in which this import began. */
const HOW_TO_REDO = [
  "Flags do not change stored records. To read the file differently:",
  "  1. Add the flags and --import-id with a new name, and check the result with --dry-run.",
  "  2. Delete the records of this import with the deleteRecords mutation. Its filter must select no other records.",
  "  3. Run the command of step 1 without --dry-run. Keep its --import-id whenever you import this file again.",
];

export function summaryLines(
  { label }: ImportInput,
  { format, notes }: RecordStream,
  { dryRun, table, bucket }: ImportOptions,
  { stored, repeated, kept, skipped, savedIn, remark }: ImportOutcome,
): string[] {
  const source = `${pluralizeWithCommas(stored, "record")} from ${label} (${FORMAT_NAMES[format]})`;
  const target = bucket === undefined ? `the table ${table}` : `the bucket ${bucket}`;
  const reimportAdvice = stored === 0 ? " To import the file again as new data, pass --import-id with a new name." : "";
  const details = [
    repeated > 0 && `An earlier run had stored ${pluralizeWithCommas(repeated, "record")} already.${reimportAdvice}`,
    kept > 0 &&
      `Did not import ${pluralizeWithCommas(kept, "record")}, because an earlier run stored different records for the same lines.`,
    skipped > 0 && `Skipped ${pluralizeWithCommas(skipped, "bad line")}${savedIn ? `, saved in ${savedIn}` : ""}.`,
    remark,
    ...notes.values(),
    ...(!dryRun && stored > 0 && notes.hasAssumptions ? HOW_TO_REDO : []),
  ];
  return [
    dryRun ? `Read ${source}. Nothing was stored.` : `Imported ${source} into ${target}.`,
    ...details.flatMap((detail) => (detail ? `  ${detail}` : [])),
  ];
}
