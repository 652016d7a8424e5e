import { Command, InvalidArgumentError, Option } from "commander";
import { parseNameList, parsePositiveInteger } from "../arguments.js";
import { withConnectionOptions } from "../client.js";
import {
  parseFilterOption,
  parseInterval,
  parseTime,
  parseWhere,
  type QueryOptions,
  queryUsageProblem,
} from "../query/options.js";

function parseLimit(text: string): number {
  return text === "all" ? Number.POSITIVE_INFINITY : parsePositiveInteger(text);
}

function parsePercentile(text: string, earlier: [number, string][] = []): [number, string][] {
  const [, rank, field] = /^p?(\d+(?:\.\d+)?):(.+)$/s.exec(text) ?? [];
  if (!field || Number(rank) > 100)
    throw new InvalidArgumentError("Write a percentile from 0 to 100 and then a field, as in 95:duration.");
  return [...earlier, [Number(rank), field]];
}

export const queryCommand: Command = new Command("query")
  .summary("print, count or follow the records of a table")
  .description("Print, count or follow the records of a table.")
  .argument("<table>", "the table, such as logs")
  .addOption(
    new Option("--format <format>", "the output format").choices(["table", "json", "jsonl", "csv"]).default("table"),
  )
  .option("--fields <names>", "print only these fields, in this order", parseNameList)
  .option(
    "-n, --limit <number>",
    'at most this many rows, or "all" (default: 100 records, 1000 groups, 10000 points)',
    parseLimit,
  )
  .option("--oldest-first", "start with the oldest record")
  .option("-f, --follow", "print the latest 10 records, then each new one")
  .optionsGroup("Choosing records:")
  .option("--bucket <buckets>", "only these buckets", parseNameList)
  .option(
    "--from <time>",
    "only records from this time on, such as 15m (ago), now-2h, 2026-05-03 or 2026-05-03T05:00:00Z",
    parseTime,
  )
  .option("--to <time>", "only records before this time", parseTime)
  .option(
    "--where <test>",
    "a condition such as field=value (repeatable); the other operators are !=, >, >=, <, <=, ^= (starts with) and ~ (contains)",
    parseWhere,
  )
  .option("--filter <json>", "a filter in the JSON form that the API accepts", parseFilterOption)
  .option("--search <text>", "only records with this text in any field, ignoring letter case")
  .option("--view <view>", "the view to read from the table entities, such as dt.entity.host")
  .optionsGroup("Summarizing:")
  .option("--count", "count the records")
  .option("--by <fields>", "group the records by these fields, and print a row for each group", parseNameList)
  .option("--interval <duration>", "print a time series with this step, such as 5m", parseInterval)
  .option("--sum <fields>", "the sum of each of these fields", parseNameList)
  .option("--avg <fields>", "the average of each of these fields", parseNameList)
  .option("--min <fields>", "the minimum of each of these fields", parseNameList)
  .option("--max <fields>", "the maximum of each of these fields", parseNameList)
  .option("--percentile <rank:field>", "a percentile of a field, such as 95:duration (repeatable)", parsePercentile)
  .option("--count-distinct <fields>", "the number of distinct values of each of these fields", parseNameList)
  .option("--list-fields", "list the fields of the newest records")
  .option("--list-values <field>", "list a field's common values among the newest records")
  .optionsGroup("Server:")
  .option("--act-as <user>", "run the query with this user's access")
  .action(async (table: string, options: QueryOptions) => {
    const problem = queryUsageProblem(table, options);
    if (problem) queryCommand.error(`error: ${problem}`);
    const { runQuery } = await import("../query/run.js");
    await runQuery(table, options);
  });

// The connection options join the group "Server:". Switching back to "Options:" puts --help in the usual group.
withConnectionOptions(queryCommand).optionsGroup("Options:");
