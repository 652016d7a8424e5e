import { Command, InvalidArgumentError, Option } from "commander";
import { parseNameList, parsePositiveInteger } from "../arguments.js";
import { withConnectionOptions } from "../client.js";
import { FILE_FORMATS } from "../import/files/entry.js";
import type { ImportOptions } from "../import/options.js";

function parseAssignment(text: string, earlier: [string, string][] = []): [string, string][] {
  const [, field, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (field === undefined || value === undefined) throw new InvalidArgumentError("Write it as field=value.");
  if (field === "timestamp")
    throw new InvalidArgumentError("The timestamp cannot be set this way. Use --time-field or --ignore-time.");
  return [...earlier, [field, value]];
}

function parseYear(text: string): number | "latest" {
  if (!/^(19[7-9]\d|2[01]\d\d|latest)$/.test(text)) throw new InvalidArgumentError('Give four digits, or "latest".');
  return text === "latest" ? text : Number(text);
}

function parseDelimiter(text: string): string {
  if (text === "tab" || text === "\\t") return "\t";
  if (!/^[^"\r\n]$/.test(text)) throw new InvalidArgumentError('Give one character, or "tab".');
  return text;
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
  .option("--raw", "add no content or loglevel, and join, unwrap and repair nothing")
  .option("--encoding <name>", "the code page of a file that is not Unicode or Windows-1252")
  .option("--records-at <path>", "JSON: the key or dotted path of the array that holds the records")
  .option("--number-field <fields>", "read these fields or columns as numbers", parseNameList)
  .optionsGroup("Time:")
  .option(
    "--time-field <field[,field]>",
    "the field that holds the time; several fields are joined with a space",
    parseNameList,
  )
  .option("--time-format <format>", 'dmy, mdy, ymd, epoch-s|ms|us|ns, excel, or a pattern such as "yy/MM/dd HH:mm:ss"')
  .option(
    "--time-zone <zone>",
    "the zone of times that have none, such as Europe/Vienna, +02:00 or local (default: UTC)",
  )
  .option("--year <year>", 'for dates that have no year: the year of the first record, or "latest"', parseYear)
  .option("--ignore-time", "give every record the time of the import")
  .optionsGroup("CSV and TSV:")
  .option("--delimiter <character>", 'the delimiter between cells: one character, or "tab"', parseDelimiter)
  .option("--header-line <number>", "the line that holds the header", parsePositiveInteger)
  .option("--columns <names>", "the names of the columns, for a file without a header", parseNameList)
  .option("--keep-case", "keep the letter case of column names")
  .option("--allow-short-rows", "accept rows that leave out their last cells")
  .addOption(new Option("--decimal <sign>", "the decimal separator in numbers").choices(["point", "comma"]))
  .option("--text-field <columns>", "keep these columns as text", parseNameList)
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
