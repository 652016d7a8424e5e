import { Command, InvalidArgumentError, Option } from "commander";
import { nameList, positiveInteger } from "../arguments.js";
import { withConnectionOptions } from "../client.js";
import { FORMATS } from "../import/files/entry.js";
import type { ImportOptions } from "../import/options.js";

function assignment(text: string, earlier: [string, string][] = []): [string, string][] {
  const [, field, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (field === undefined || value === undefined) throw new InvalidArgumentError("Write it as field=value.");
  if (field === "timestamp") throw new InvalidArgumentError("For the time, see --time-field and --ignore-time.");
  return [...earlier, [field, value]];
}

function year(text: string): number | "latest" {
  if (!/^(19[7-9]\d|2[01]\d\d|latest)$/.test(text)) throw new InvalidArgumentError('Give four digits, or "latest".');
  return text === "latest" ? text : Number(text);
}

function delimiter(text: string): string {
  if (text === "tab" || text === "\\t") return "\t";
  if (!/^[^"\r\n]$/.test(text)) throw new InvalidArgumentError('Give one character, or "tab".');
  return text;
}

export const command: Command = new Command("import")
  .summary("load files into a table")
  .description("Load JSON, JSON Lines, CSV, TSV or plain lines into a table.")
  .argument("<file...>", "files, gzipped or not; - is standard input")
  .option("--table <table>", "the table, such as logs (required, except for a dry run)")
  .option("--bucket <bucket>", "the bucket; otherwise routing rules decide, then the table's default")
  .option("--set <field=value>", "give every record this field, as text (repeatable)", assignment)
  .option("--dry-run", "print the records as JSON Lines, and need no server")
  .optionsGroup("Reading:")
  .addOption(new Option("--format <format>", "otherwise the name and the content decide").choices(FORMATS))
  .option("--encoding <name>", "the code page of a file that is not Unicode or Windows-1252")
  .option("--records-at <key>", "JSON: the top-level key whose array holds the records")
  .optionsGroup("Time:")
  .option("--time-field <field[,field]>", "where the time is; several fields are joined by a space", nameList)
  .option("--time-format <format>", 'dmy, mdy, ymd, epoch-s|ms|us|ns, excel, or a pattern such as "yy/MM/dd HH:mm:ss"')
  .option("--time-zone <zone>", "for times without one: Europe/Vienna, +02:00 or local (default: UTC)")
  .option("--year <year>", 'for dates without one: that of the first record, or "latest"', year)
  .option("--ignore-time", "give every record the time of the import")
  .optionsGroup("CSV and TSV:")
  .option("--delimiter <character>", 'one character, or "tab"', delimiter)
  .option("--header-line <number>", "the line that holds the header", positiveInteger)
  .option("--columns <names>", "the names of the columns, for a file without a header", nameList)
  .option("--keep-case", "keep the letter case of column names")
  .option("--allow-short-rows", "accept rows that leave out their last cells")
  .addOption(new Option("--decimal <sign>", "the decimal sign of numbers").choices(["point", "comma"]))
  .option("--text-field <columns>", "keep these columns as text", nameList)
  .option("--number-field <columns>", "read these columns as numbers", nameList)
  .optionsGroup("Bad lines and repeats:")
  .option("--skip-bad-lines", "go on past bad lines, and save them in a file")
  .option("--bad-lines-dir <folder>", "where to save them", ".")
  .option("--import-id <name>", "a new name loads a file that was loaded before")
  .option("--keep-earlier", "pass over lines that an earlier run stored, even if they read differently now")
  .optionsGroup("Server:")
  .action(async (files: string[], options: ImportOptions) => {
    const { usageProblem } = await import("../import/options.js");
    const problem = usageProblem(files, options);
    if (problem) command.error(`error: ${problem}`);
    const { importFiles } = await import("../import/run.js");
    await importFiles(files, options);
  });

withConnectionOptions(command).optionsGroup("Options:");
