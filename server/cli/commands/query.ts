import { Command, InvalidArgumentError, Option } from "commander";
import { nameList, positiveInteger } from "../arguments.js";
import { withConnectionOptions } from "../client.js";
import {
  parseFilter,
  parseInterval,
  parseTime,
  parseWhere,
  type QueryOptions,
  usageProblem,
} from "../query/options.js";

function limit(text: string): number {
  return text === "all" ? Number.POSITIVE_INFINITY : positiveInteger(text);
}

function percentile(text: string, earlier: [number, string][] = []): [number, string][] {
  const [, rank, field] = /^p?(\d+(?:\.\d+)?):(.+)$/s.exec(text) ?? [];
  if (!field || Number(rank) > 100) throw new InvalidArgumentError("Write it as 95:duration, with 0 to 100 first.");
  return [...earlier, [Number(rank), field]];
}

export const command: Command = new Command("query")
  .summary("print, count or follow the records of a table")
  .description("Print, count or follow the records of a table.")
  .argument("<table>", "the table, such as logs")
  .addOption(
    new Option("--format <format>", "how to print").choices(["table", "json", "jsonl", "csv"]).default("table"),
  )
  .option("--fields <names>", "print only these fields, in this order", nameList)
  .option(
    "-n, --limit <number>",
    'at most this many rows, or "all" (default: 100 records, 1000 groups, 10000 points)',
    limit,
  )
  .option("--oldest-first", "start with the oldest record")
  .option("-f, --follow", "print the latest 10 records, then each new one")
  .optionsGroup("Choosing records:")
  .option("--bucket <buckets>", "only these buckets", nameList)
  .option("--from <time>", "from this time on: 15m, now-2h, 2026-05-03 or 2026-05-03T05:00:00Z", parseTime)
  .option("--to <time>", "before this time", parseTime)
  .option("--where <test>", "field=value; also != > >= < <= ^= (starts with) ~ (contains) (repeatable)", parseWhere)
  .option("--filter <json>", "a filter as the API takes it", parseFilter)
  .option("--search <text>", "text in any field, in any letter case")
  .option("--view <view>", "for the table entities: the view, such as dt.entity.host")
  .optionsGroup("Summarizing:")
  .option("--count", "count the records")
  .option("--by <fields>", "a row for each group of values", nameList)
  .option("--interval <duration>", "a time series with this step, such as 5m", parseInterval)
  .option("--sum <fields>", "add up", nameList)
  .option("--avg <fields>", "average", nameList)
  .option("--min <fields>", "the least value", nameList)
  .option("--max <fields>", "the greatest value", nameList)
  .option("--percentile <rank:field>", "such as 95:duration (repeatable)", percentile)
  .option("--count-distinct <fields>", "the number of different values", nameList)
  .option("--list-fields", "list the fields of the newest records")
  .option("--list-values <field>", "list a field's common values among the newest records")
  .optionsGroup("Server:")
  .option("--act-as <user>", "see what this user sees")
  .action(async (table: string, options: QueryOptions) => {
    const problem = usageProblem(table, options);
    if (problem) command.error(`error: ${problem}`);
    const { runQuery } = await import("../query/run.js");
    await runQuery(table, options);
  });

withConnectionOptions(command).optionsGroup("Options:");
