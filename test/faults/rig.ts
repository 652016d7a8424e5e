import { join } from "node:path";
import { onTestFinished } from "vitest";
import { clusterUrl } from "../../server/store/postgres/embedded/cluster.js";
import { findPostmaster } from "../../server/store/postgres/embedded/postmaster.js";
import { createDatabase, runSql } from "../support/database.js";
import { descendantsOf, type Running, servePail, until } from "../support/process.js";
import { ADMIN_TOKEN, administer, type Client, clientFor } from "../support/server.js";

export const ADMIN_ENV = { PAIL_ADMIN_TOKEN: ADMIN_TOKEN };

/** A `pail serve` process with a known administrator. */
export async function serve(args: string[], env = {}) {
  const running = await servePail(args, { env: { ...ADMIN_ENV, ...env } });
  const admin = clientFor(running.url, ADMIN_TOKEN);
  return Object.assign(running, { admin }, administer(admin));
}

export async function emptyDatabase() {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  return url;
}

export function postgresIn(dataDir: string) {
  const cluster = join(dataDir, "postgres");
  const { pid, socketDir } = findPostmaster(cluster)!;
  return { pid, url: clusterUrl(cluster, socketDir) };
}

export function signalAll(pids: number[], signal: NodeJS.Signals) {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch {
      // It ended by itself meanwhile.
    }
  }
}

export const VICTIMS = ["the server", "PostgreSQL", "both"] as const;

/** Alone, PostgreSQL loses only its main process, whose children linger. With the server, everything goes at once. */
export async function kill9(victim: (typeof VICTIMS)[number], server: Running, postgresPid: number) {
  if (victim === "PostgreSQL") return signalAll([postgresPid], "SIGKILL");
  const others = victim === "both" ? [postgresPid, ...descendantsOf(postgresPid)] : [];
  signalAll([server.child.pid!, ...others], "SIGKILL");
  await server.ended;
}

const STALL = "WHILE EXISTS (TABLE stalling) LOOP PERFORM pg_sleep(0.02); END LOOP";

/**
 * Holds up whoever does `what` (such as `UPDATE ON environment`, or `CREATE tokens`) until `release`, so that a fault
 * strikes at a known point in their transaction.
 */
export async function stall(url: string, what: string) {
  const created = /^CREATE (\w+)/.exec(what)?.[1];
  const trigger = created
    ? `CREATE FUNCTION stall_ddl() RETURNS event_trigger LANGUAGE plpgsql AS
         'BEGIN IF to_regclass(''${created}'') IS NOT NULL THEN ${STALL}; END IF; END';
       CREATE EVENT TRIGGER stall ON ddl_command_end EXECUTE FUNCTION stall_ddl()`
    : `CREATE OR REPLACE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${STALL}; RETURN NULL; END';
       CREATE OR REPLACE TRIGGER stall AFTER ${what} EXECUTE FUNCTION stall()`;
  await runSql(url, `CREATE TABLE IF NOT EXISTS stalling (); ${trigger}; INSERT INTO stalling DEFAULT VALUES`);
  return { reached: () => waitingFor(url, "PgSleep"), release: () => runSql(url, "DELETE FROM stalling") };
}

export function waitingFor(url: string, ...events: string[]) {
  const text = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = ANY ($1)";
  return until(
    `a statement waits for ${events}`,
    async () => (await runSql(url, text, [events]).catch(() => [])).length,
  );
}

export const readiness = async (url: string) => (await fetch(`${url}/ready`)).status;

const BATCH_SIZE = 200;

/** Sends batch number `batch` under a key of its own. Gives "stored", an error, or "lost" if no answer came. */
export async function sendBatch(client: Client, batch: number, bucket = "kept", padding = "") {
  const records = Array.from({ length: BATCH_SIZE }, (_, line) => ({ batch, line, padding }));
  const query = `mutation($bucket: String, $records: [JSON!]!, $key: String) {
    ingest(table: "logs", bucket: $bucket, records: $records, idempotencyKey: $key) { accepted } }`;
  const answer = await client.send(query, { bucket, records, key: `${bucket}-${batch}` }).catch(() => undefined);
  if (!answer) return "lost";
  return answer.errors ? `${answer.errors[0].extensions.code}: ${answer.errors[0].message}` : "stored";
}

/** How many records of each batch there are. */
export async function countBatches(client: Client, bucket = "kept"): Promise<Record<number, number>> {
  const { summarize } = await client.run(
    `{ summarize(table: "logs", buckets: ["${bucket}"], by: ["batch"], limit: 10000) { rows { group count } } }`,
  );
  return Object.fromEntries(summarize.rows.map((row) => [row.group.batch, row.count]));
}

export const whole = (batches: Iterable<number>) =>
  Object.fromEntries([...batches].map((batch) => [batch, BATCH_SIZE]));

export const READ_LOGS = '{ records(table: "logs", first: 1) { nodes { id } } }';
