/** The options that say how a file is read. `pail import` and `pail dql` share them, as they share the readers' advice. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { parseNameList, parsePositiveInteger } from "../arguments.js";

function parseYear(text: string): number | "latest" {
  if (!/^(19[7-9]\d|2[01]\d\d|latest)$/.test(text)) throw new InvalidArgumentError('Give four digits, or "latest".');
  return text === "latest" ? text : Number(text);
}

function parseDelimiter(text: string): string {
  if (text === "tab" || text === "\\t") return "\t";
  if (!/^[^"\r\n]$/.test(text)) throw new InvalidArgumentError('Give one character, or "tab".');
  return text;
}

/** The first options join the command's current group. `descriptions` has the two that differ between the commands. */
export function withReadingOptions(command: Command, descriptions: { timeZone: string; ignoreTime: string }): Command {
  return command
    .option("--encoding <name>", "the code page of a file that is not Unicode or Windows-1252")
    .option("--records-at <path>", "JSON: the key or dotted path of the array that holds the records")
    .option("--number-field <fields>", "read these fields or columns as numbers", parseNameList)
    .optionsGroup("Time:")
    .option(
      "--time-field <field[,field]>",
      "the field that holds the time; several fields are joined with a space",
      parseNameList,
    )
    .option(
      "--time-format <format>",
      'dmy, mdy, ymd, epoch-s|ms|us|ns, excel, or a pattern such as "yy/MM/dd HH:mm:ss"',
    )
    .option("--time-zone <zone>", descriptions.timeZone)
    .option("--year <year>", 'for dates that have no year: the year of the first record, or "latest"', parseYear)
    .option("--ignore-time", descriptions.ignoreTime)
    .optionsGroup("CSV and TSV:")
    .option("--delimiter <character>", 'the delimiter between cells: one character, or "tab"', parseDelimiter)
    .option("--header-line <number>", "the line that holds the header", parsePositiveInteger)
    .option("--columns <names>", "the names of the columns, for a file without a header", parseNameList)
    .option("--keep-case", "keep the letter case of column names")
    .option("--allow-short-rows", "accept rows that leave out their last cells")
    .addOption(new Option("--decimal <sign>", "the decimal separator in numbers").choices(["point", "comma"]))
    .option("--text-field <columns>", "keep these columns as text", parseNameList);
}
