import { randomBytes } from "node:crypto";
import { distribute } from "../../server/store/postgres/citus/distribute.js";
import { migrate } from "../../server/store/postgres/migrate.js";
import { runSql } from "./database.js";

/** A coordinator's database that knows its workers. Its user must be a superuser on every node. */
export const CITUS_URL = process.env.PAIL_TEST_CITUS_URL;

/** An empty database with the extension on every node of the cluster, and no worker added yet. */
export async function createCitusDatabase() {
  const coordinator = new URL(CITUS_URL!);
  const workers: { host: string; port: number }[] = await runSql(
    CITUS_URL!,
    "SELECT nodename AS host, nodeport AS port FROM pg_dist_node WHERE groupid <> 0 ORDER BY nodeid",
  );
  if (workers.length < 2) throw new Error("The cluster at PAIL_TEST_CITUS_URL needs two workers.");
  const name = `pail_test_${randomBytes(6).toString("hex")}`;
  const nodes = [coordinator.host, ...workers.map(({ host, port }) => `${host}:${port}`)].map((host) => {
    const server = Object.assign(new URL(coordinator), { host });
    return { server: server.href, url: Object.assign(server, { pathname: `/${name}` }).href };
  });
  await Promise.all(
    nodes.map(async ({ server, url }) => {
      await runSql(server, `CREATE DATABASE ${name}`);
      await runSql(url, "CREATE EXTENSION citus");
    }),
  );
  const [url, ...workerUrls] = nodes.map((node) => node.url);
  async function drop() {
    for (const node of nodes) {
      const prepared = await runSql(node.server, "SELECT gid FROM pg_prepared_xacts WHERE database = $1", [name]);
      for (const { gid } of prepared) await runSql(node.url, `ROLLBACK PREPARED '${gid}'`);
      await runSql(node.server, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
    }
  }
  return { url: url!, workers, workerUrls, drop };
}

export async function createDistributedDatabase() {
  const database = await createCitusDatabase();
  await migrate(database.url);
  await distribute(database.url, { workers: database.workers, shards: 4 });
  return database;
}
