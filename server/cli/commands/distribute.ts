import { Command, InvalidArgumentError, Option } from "commander";
import { printable } from "../../app/terminal.js";
import type { WorkerAddress } from "../../store/postgres/citus/workers.js";
import { parseNameList, parsePositiveInteger } from "../arguments.js";
import { pluralizeWithCommas } from "../plural.js";

interface Options {
  databaseUrl?: string;
  worker?: WorkerAddress[];
  shards?: number;
}

function parseWorkers(text: string, earlier: WorkerAddress[] = []): WorkerAddress[] {
  const workers = parseNameList(text).map((address) => {
    const [, name, ipv6, port = "5432"] = /^(?:([\w.-]+)|\[([\da-f:.]+)\])(?::([1-9]\d{0,4}))?$/i.exec(address) ?? [];
    const host = name ?? ipv6;
    if (!host || Number(port) > 65_535) throw new InvalidArgumentError("Write it as HOST or HOST:PORT.");
    return { host, port: Number(port) };
  });
  return [...earlier, ...workers];
}

export const distributeCommand: Command = new Command("distribute")
  .summary("spread the records over the workers of a Citus cluster")
  .description(
    "Turn a database that has the Citus extension into a distributed one, keeping its data. Run it again to add workers.",
  )
  .addOption(new Option("--database-url <url>", "the URL of Pail's database on the coordinator").env("DATABASE_URL"))
  .option(
    "--worker <host:port>",
    "a worker to add, by the address that the coordinator uses for it (repeatable)",
    parseWorkers,
  )
  .option("--shards <count>", "how many shards to make (default: 4 for each worker)", parsePositiveInteger)
  .action(async ({ databaseUrl, worker = [], shards }: Options) => {
    if (!databaseUrl)
      return distributeCommand.error("error: name the coordinator's database with --database-url or DATABASE_URL");
    if (!/^postgres(ql)?:\/\//.test(databaseUrl))
      return distributeCommand.error("error: the database's URL must begin with postgresql://");
    const { distribute, totalShards: shardsOf } = await import("../../store/postgres/citus/distribute.js");
    const { formatWorkerAddress: addressOf } = await import("../../store/postgres/citus/workers.js");
    const { outcome, records, workers } = await distribute(databaseUrl, { workers: worker, shards });
    const headlines = {
      distributed: `Distributed ${pluralizeWithCommas(records, "record")} in ${pluralizeWithCommas(shardsOf(workers), "shard")}.`,
      rebalanced: "Moved shards until each worker had its share.",
      unchanged: "The records are distributed already.",
    };
    const lines = workers.map(
      (node) => `  ${printable(addressOf(node))}  ${pluralizeWithCommas(node.shards, "shard")}`,
    );
    process.stdout.write(`${[headlines[outcome], ...lines].join("\n")}\n`);
  });
