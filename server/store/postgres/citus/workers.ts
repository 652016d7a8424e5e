import type pg from "pg";
import type { Connection } from "../connection.js";
import { hasSqlState } from "../failures.js";

export interface WorkerAddress {
  host: string;
  port: number;
}

export interface Worker extends WorkerAddress {
  shards: number;
}

export function formatWorkerAddress({ host, port }: WorkerAddress): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** Joins an error's message, detail and hint, because Citus often puts its advice in the last two. */
export function describeCitusError(error: unknown): string {
  const { message, detail, hint } = error as pg.DatabaseError;
  const parts = [message, detail, hint].flatMap((part) => (part ? [part.replace(/\s+/g, " ").trim()] : []));
  return parts.map((part) => (/[.?]$/.test(part) ? part : `${part}.`)).join(" ");
}

/** Adds a worker to the cluster. Adding one that the cluster already has changes nothing. */
export async function addWorker(client: pg.Client, worker: WorkerAddress): Promise<void> {
  await client.query("SELECT citus_add_node($1, $2)", [worker.host, worker.port]).catch((error: unknown) => {
    const advice = hasSqlState(error, "42501")
      ? "Name a superuser in the database's URL."
      : `A worker needs an empty database ${client.database} with the Citus extension, and must let ${client.user} connect from the coordinator.`;
    throw new Error(`Cannot add the worker ${formatWorkerAddress(worker)}: ${describeCitusError(error)}\n${advice}`, {
      cause: error,
    });
  });
}

/** Lists the nodes that can hold records, with the number of record shards on each. */
export async function listWorkers(client: Connection): Promise<Worker[]> {
  const text = `
    SELECT nodename AS host, nodeport AS port,
      (SELECT count(*)::integer FROM pg_dist_placement JOIN pg_dist_shard USING (shardid)
       WHERE groupid = node.groupid AND logicalrelid = to_regclass('records')) AS shards
    FROM pg_dist_node AS node WHERE isactive AND shouldhaveshards AND noderole = 'primary' ORDER BY nodeid`;
  return (await client.withSettings(() => client.query<Worker>(text))).rows;
}
