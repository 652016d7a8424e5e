import { Command, Option } from "commander";
import { parsePositiveInteger } from "../arguments.js";
import { withConnectionOptions } from "../client.js";
import type { DqlOptions } from "../dql/run.js";
import { FILE_FORMATS } from "../import/files/entry.js";
import { withReadingOptions } from "../import/reading-options.js";
import { parseTime } from "../query/options.js";

const FILE_OPTION_GROUPS: readonly (string | undefined)[] = ["Files:", "Time:", "CSV and TSV:"];

export const dqlCommand: Command = new Command("dql")
  .summary("run a DQL query on a server or on files")
  .description("Run a DQL query on a server. A query on `data`, or on files, needs no server.")
  .argument("<query>", "the query, such as 'fetch logs | limit 10', or - to read it from standard input")
  .addOption(
    new Option("--format <format>", "the output format (default: a chart for time series, and else a table)").choices([
      "table",
      "chart",
      "csv",
      "json",
    ]),
  )
  .option("--from <time>", "the start of the timeframe, such as 15m (ago), now-2h or 2026-05-03", parseTime)
  .option("--to <time>", "the end of the timeframe", parseTime)
  .option("-n, --limit <number>", "cut the result at this many records (default: 1000)", parsePositiveInteger)
  .optionsGroup("Files:")
  .addOption(
    new Option("--file <file>", "read this file, or - for standard input, in place of the table (repeatable)")
      .argParser((file, earlier: string[] = []) => [...earlier, file])
      .conflicts("actAs"),
  )
  .addOption(new Option("--file-format <format>", "the format, which is otherwise detected").choices(FILE_FORMATS))
  .option("--skip-bad-lines", "leave out the lines that cannot be read, and say how many there were");

withReadingOptions(dqlCommand, {
  timeZone: "the zone of the query, and of times in files that have none (default: UTC)",
  ignoreTime: "give the records of files no time",
})
  .optionsGroup("Server:")
  .option("--act-as <user>", "run the query with this user's access")
  .action(async (query: string, options: DqlOptions) => {
    if ([query, ...(options.file ?? [])].filter((name) => name === "-").length > 1)
      dqlCommand.error("error: Standard input (-) can be read only once.");
    const fileOption = dqlCommand.options.find(
      (option) =>
        FILE_OPTION_GROUPS.includes(option.helpGroupHeading) &&
        option.long !== "--time-zone" &&
        option.attributeName() in options,
    );
    if (!options.file && fileOption) dqlCommand.error(`error: ${fileOption.long} needs --file.`);
    const { runDqlCommand } = await import("../dql/run.js");
    await runDqlCommand(query, options);
  });

// The connection options join the group "Server:". Switching back to "Options:" puts --help in the usual group.
withConnectionOptions(dqlCommand).optionsGroup("Options:");
