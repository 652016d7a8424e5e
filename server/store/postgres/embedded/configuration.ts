import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { totalmem } from "node:os";
import { join } from "node:path";
import { chownToAccount } from "./account.js";
import { PORT } from "./cluster.js";
import { fsyncFolder } from "./flush.js";
import type { DataFolder } from "./folder.js";

function settings(folder: DataFolder, connections: number): Record<string, string | number> {
  const megabytes = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY) / 2 ** 20;
  const memoryShare = (fraction: number, min: number, max: number): string =>
    `${Math.round(Math.min(Math.max(megabytes * fraction, min), max))}MB`;
  return {
    listen_addresses: "",
    port: PORT,
    unix_socket_permissions: "0700",
    // The extra connections are for a backup, and for those of a killed process that have not yet closed.
    max_connections: Math.max(200, connections + 50),
    // A query over every bucket locks each partition and each of its indexes.
    max_locks_per_transaction: 512,
    shared_buffers: memoryShare(1 / 8, 128, 8192),
    effective_cache_size: memoryShare(1 / 2, 256, 2 ** 20),
    work_mem: memoryShare(1 / 512, 4, 64),
    maintenance_work_mem: memoryShare(1 / 64, 64, 1024),
    max_wal_size: "2GB",
    random_page_cost: 1.1,
    // Compiling a plan over many partitions takes longer than running it.
    jit: "off",
    fsync: folder.durable ? "on" : "off",
    // Without this check, the statements of a killed Pail would keep running and hold their locks.
    client_connection_check_interval: "1s",
    timezone: "UTC",
    log_timezone: "UTC",
    log_checkpoints: "off",
    // Statements and the details of errors quote records, which do not belong in a log.
    log_min_error_statement: "panic",
    log_error_verbosity: "terse",
  };
}

/**
 * Writes postgresql.conf and returns whether it changed. An unchanged file is not rewritten, so that Pail can start on
 * a full disk.
 */
export async function writeConfiguration(folder: DataFolder, binaries: string, connections: number): Promise<boolean> {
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
  chownToAccount(folder.account, `${file}.new`);
  await fsyncFolder(folder.cluster, ["postgresql.conf.new"]);
  renameSync(`${file}.new`, file);
  return true;
}
