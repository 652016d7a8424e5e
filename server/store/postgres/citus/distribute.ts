import { type Connection, connectChecked } from "../connection.js";
import { beginMigrating, requireMigrated } from "../migrate.js";
import { HAS_CITUS_SQL, IS_DISTRIBUTED_SQL } from "./detect.js";
import { checkWorkerSettings } from "./worker-settings.js";
import { addWorker, describeCitusError, listWorkers, type Worker, type WorkerAddress } from "./workers.js";

export interface DistributeOptions {
  /** The workers to add to those that the cluster already has. */
  workers: readonly WorkerAddress[];
  shards?: number;
}

export interface Distribution {
  outcome: "distributed" | "rebalanced" | "unchanged";
  /** The number of records that moved from the coordinator to the workers. */
  records: number;
  workers: Worker[];
}

/**
 * Every query visits every shard, which favours few shards. But a cluster cannot use more workers than it has shards.
 */
const DEFAULT_SHARDS_PER_WORKER = 4;

/**
 * Distributes the records over the workers by id, in one transaction. If they are already distributed, this moves
 * shards to the workers that have too few.
 */
export async function distribute(databaseUrl: string, options: DistributeOptions): Promise<Distribution> {
  const client = await connectChecked(databaseUrl);
  try {
    await checkExtension(client);
    await requireMigrated(databaseUrl);
    const shards = totalShards(await listWorkers(client));
    if (shards > 0 && shards !== (options.shards ?? shards))
      throw new Error(`The records lie in ${shards} shards already, and this command cannot change their number.`);
    for (const worker of options.workers) await addWorker(client, worker);
    const workers = await listWorkers(client);
    if (workers.length === 0) throw new Error("The cluster has no workers. Name each with --worker HOST:PORT.");
    await checkWorkerSettings(client);
    const records = await moveRecords(client, options.shards ?? DEFAULT_SHARDS_PER_WORKER * workers.length);
    const outcome = records === undefined ? await rebalance(client) : "distributed";
    return { outcome, records: records ?? 0, workers: await listWorkers(client) };
  } finally {
    await client.end();
  }
}

export function totalShards(workers: readonly Worker[]): number {
  return workers.reduce((sum, { shards }) => sum + shards, 0);
}

async function checkExtension(client: Connection): Promise<void> {
  if ((await client.query(HAS_CITUS_SQL)).rowCount) return;
  const available = await client.query("SELECT FROM pg_available_extensions WHERE name = 'citus'");
  const first = available.rowCount ? "Run" : "Install Citus, list it first in shared_preload_libraries, and run";
  throw new Error(
    `The database ${client.database} lacks the Citus extension. ${first} CREATE EXTENSION citus in that database, on the coordinator and on each worker.`,
  );
}

/**
 * Distributes the `records` table and returns the number of records moved, or undefined if it was already distributed.
 */
async function moveRecords(client: Connection, shards: number): Promise<number | undefined> {
  const count = async (): Promise<number> => Number((await client.query("SELECT count(*) FROM records")).rows[0].count);
  await beginMigrating(client);
  if ((await client.query(IS_DISTRIBUTED_SQL)).rowCount) {
    await client.query("COMMIT");
    return undefined;
  }
  try {
    // These locks are taken in the same order as in a change to a bucket, so the two cannot deadlock. Queries
    // continue, and writes wait.
    await client.query("SELECT FROM environment FOR UPDATE; LOCK records IN EXCLUSIVE MODE");
    const before = await count();
    await client.query("SELECT create_distributed_table('records', 'id', shard_count => $1::integer)", [shards]);
    const after = await count();
    if (after !== before) throw new Error(`the workers hold ${after} of the ${before} records`);
    await client.query("SELECT truncate_local_data_after_distributing_table('records')");
    await client.query("COMMIT");
    return after;
  } catch (error) {
    throw new Error(`Cannot distribute the records: ${describeCitusError(error)} None was lost.`, { cause: error });
  }
}

async function rebalance(client: Connection): Promise<"rebalanced" | "unchanged"> {
  const counts = (await listWorkers(client)).map(({ shards }) => shards);
  if (Math.max(...counts) - Math.min(...counts) <= 1) return "unchanged";
  try {
    // Ids are spread evenly, so shards have similar sizes and can be balanced by count. Blocking writes avoids the
    // need for wal_level = logical.
    await client.withSettings(() =>
      client.query(`SELECT rebalance_table_shards('records', threshold => 0,
      shard_transfer_mode => 'block_writes', rebalance_strategy => 'by_shard_count')`),
    );
    return "rebalanced";
  } catch (error) {
    throw new Error(`Cannot move a shard: ${describeCitusError(error)} No record was lost; run the command again.`, {
      cause: error,
    });
  }
}
