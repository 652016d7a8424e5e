import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import pg from "pg";
import { until } from "../support/process.js";

export const PGBOUNCER = ["pgbouncer", "/usr/sbin/pgbouncer"].find((path) => spawnSync(path, ["-V"]).status === 0);

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** A PgBouncer in front of one database. */
export async function startPgBouncer(databaseUrl: string, mode: string, poolSize: number) {
  const { host, port, database, user, password } = new pg.Client({ connectionString: databaseUrl });
  const listenPort = await freePort();
  const folder = mkdtempSync("/tmp/pail-test-");
  // From 1.21 it can track named statements. The tests are about one that does not.
  const tracks = !/^PgBouncer 1\.(1?\d|20)\./.test(String(spawnSync(PGBOUNCER!, ["-V"]).stdout));
  const settings = `[databases]
pail = host=${host} port=${port} dbname=${database} user=${user} ${password ? `password=${password}` : ""}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${listenPort}
unix_socket_dir =
auth_type = any
pool_mode = ${mode}
default_pool_size = ${poolSize}
server_round_robin = 1
${tracks ? "max_prepared_statements = 0" : ""}
`;
  const file = join(folder, "pgbouncer.ini");
  writeFileSync(file, settings);
  // It refuses to run as root. The owner of PostgreSQL's socket folder can reach the socket.
  const owner = process.getuid?.() === 0 && (host.startsWith("/") ? statSync(host) : { uid: 65_534, gid: 65_534 });
  if (owner) chownSync(folder, owner.uid, owner.gid);
  const child = spawn(PGBOUNCER!, [file], owner ? { uid: owner.uid, gid: owner.gid } : {});
  const ended = once(child, "close");
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  await until("PgBouncer listens", () => {
    if (child.exitCode !== null) throw new Error(`PgBouncer ended: ${log}`);
    return log.includes("process up");
  });
  return {
    url: `postgresql://${user}@127.0.0.1:${listenPort}/pail`,
    async stop() {
      child.kill("SIGKILL");
      await ended;
      rmSync(folder, { recursive: true });
    },
  };
}
