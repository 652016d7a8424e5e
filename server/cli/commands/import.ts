import { Command, InvalidArgumentError, Option } from "commander";
import { withConnectionOptions } from "../client.js";
import { FILE_FORMATS } from "../import/files/entry.js";
import type { ImportOptions } from "../import/options.js";
import { withReadingOptions } from "../import/reading-options.js";

function parseAssignment(text: string, earlier: [string, string][] = []): [string, string][] {
  const [, field, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (field === undefined || value === undefined) throw new InvalidArgumentError("Write it as field=value.");
  if (field === "timestamp")
    throw new InvalidArgumentError("The timestamp cannot be set this way. Use --time-field or --ignore-time.");
  return [...earlier, [field, value]];
}

export const importCommand: Command = new Command("import")
  .summary("load files into a table")
  .description("Load JSON, JSON Lines, CSV, TSV or log files into a table.")
  .argument("<file...>", "the files to import, which may be gzipped, or - for standard input")
  .option("--table <table>", "the table, such as logs (required, except for a dry run)")
  .option("--bucket <bucket>", "the bucket (default: chosen by the routing rules, or else the table's default bucket)")
  .option("--set <field=value>", "give every record this field, as text (repeatable)", parseAssignment)
  .option("--dry-run", "print the records as JSON Lines instead of storing them; works without a server too")
  .option("-y, --yes", "at a terminal, start at once instead of pausing to show what was assumed")
  .optionsGroup("Reading:")
  .addOption(
    new Option("--format <format>", "the file format, which is otherwise detected from the name and content").choices(
      FILE_FORMATS,
    ),
  )
  .option("--raw", "add no content or loglevel, and join, unwrap and repair nothing");

withReadingOptions(importCommand, {
  timeZone: "the zone of times that have none, such as Europe/Vienna, +02:00 or local (default: UTC)",
  ignoreTime: "give every record the time of the import",
})
  .optionsGroup("Bad lines and repeated imports:")
  .option("--skip-bad-lines", "skip lines that cannot be imported, and save them in a file")
  .option("--bad-lines-dir <folder>", "the folder in which skipped lines are saved", ".")
  .option("--import-id <name>", "a name for this import; use a new name to import the same file again as new data")
  .option("--keep-earlier", "skip lines that an earlier run stored, even if they have changed since")
  .optionsGroup("Server:")
  .action(async (files: string[], options: ImportOptions) => {
    const { importUsageProblem: usageProblem } = await import("../import/options.js");
    const problem = usageProblem(files, options);
    if (problem) importCommand.error(`error: ${problem}`);
    const { importFiles } = await import("../import/run.js");
    await importFiles(files, options);
  });

// The connection options join the group "Server:". Switching back to "Options:" puts --help in the usual group.
withConnectionOptions(importCommand).optionsGroup("Options:");
