import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { totalmem } from "node:os";
import { join } from "node:path";
import { giveTo } from "./account.js";
import { PORT } from "./cluster.js";
import { flush } from "./flush.js";
import type { DataFolder } from "./folder.js";

function settings(folder: DataFolder, connections: number): Record<string, string | number> {
  const megabytes = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY) / 2 ** 20;
  const share = (part: number, min: number, max: number): string =>
    `${Math.round(Math.min(Math.max(megabytes * part, min), max))}MB`;
  return {
    listen_addresses: "",
    port: PORT,
    unix_socket_permissions: "0700",
    // With room for a backup, and for those of a killed process that have not ended yet.
    max_connections: Math.max(200, connections + 50),
    // A query over every bucket locks each partition and each of its indexes.
    max_locks_per_transaction: 512,
    shared_buffers: share(1 / 8, 128, 8192),
    effective_cache_size: share(1 / 2, 256, 2 ** 20),
    work_mem: share(1 / 512, 4, 64),
    maintenance_work_mem: share(1 / 64, 64, 1024),
    max_wal_size: "2GB",
    random_page_cost: 1.1,
    // Compiling a plan over many partitions takes longer than running it.
    jit: "off",
    fsync: folder.durable ? "on" : "off",
    // Without it, the statements of a killed Pail run on and keep their locks.
    client_connection_check_interval: "1s",
    timezone: "UTC",
    log_timezone: "UTC",
    log_checkpoints: "off",
    // Statements and the details of errors quote records, which do not belong in a log.
    log_min_error_statement: "panic",
    log_error_verbosity: "terse",
  };
}

/** Writes postgresql.conf, and says whether it changed. An unchanged one is left alone, so a full disk can start. */
export async function configure(folder: DataFolder, binaries: string, connections: number): Promise<boolean> {
  const text = [
    "# Pail writes this file at each start. Put your own settings in local.conf, beside it.",
    `# For ${JSON.stringify(binaries)}`,
    ...Object.entries(settings(folder, connections)).map(([name, value]) => `${name} = '${value}'`),
    "include_if_exists 'local.conf'\n",
  ].join("\n");
  const file = join(folder.cluster, "postgresql.conf");
  if (readFileSync(file, "utf8") === text) return false;
  rmSync(`${file}.new`, { force: true });
  writeFileSync(`${file}.new`, text, { flag: "wx", mode: 0o600 });
  giveTo(folder.account, `${file}.new`);
  await flush(folder.cluster, ["postgresql.conf.new"]);
  renameSync(`${file}.new`, file);
  return true;
}
