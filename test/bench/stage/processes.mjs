// Servers as child processes, and what Linux tells of a process.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const ADMIN_TOKEN = "bench-admin-token-0123456789abcdef";

const PAIL = fileURLToPath(new URL("../../../dist/server/cli/main.js", import.meta.url));
const running = new Set();

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Starts the command that `commandFor(port)` gives, with its output in `log`, and waits until `path` answers. */
export async function startProcess(commandFor, { env, log, path }) {
  const port = await freePort();
  const [program, ...args] = commandFor(port);
  const inherited = Object.entries(process.env).filter(([name]) => !/^(PAIL_|DATABASE_URL$)/.test(name));
  const output = openSync(log, "w");
  const child = spawn(program, args, {
    env: { ...Object.fromEntries(inherited), ...env },
    stdio: ["ignore", output, output],
  });
  closeSync(output);
  const ended = once(child, "close");
  const server = {
    port,
    pid: child.pid,
    async stop() {
      running.delete(server);
      child.kill();
      await ended;
    },
  };
  running.add(server);
  for (const deadline = Date.now() + 60_000; child.exitCode === null && Date.now() < deadline; await sleep(20)) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`).catch(() => {});
    if (response && response.status < 500) return server;
  }
  throw new Error(`${args[0]} did not start:\n${readFileSync(log, "utf8")}`);
}

/**
 * `pail serve` with its defaults, on a database or on a data folder. Sealing is off unless it is asked for, because most
 * parts compare Pail with SQL on the same rows.
 */
export function startPail({ databaseUrl, dataDir, log, sealing = false, flags = [] }) {
  const place = dataDir ? ["--data-dir", dataDir] : [];
  return startProcess((port) => [process.execPath, PAIL, "serve", "--port", String(port), ...place, ...flags], {
    env: { PAIL_ADMIN_TOKEN: ADMIN_TOKEN, DATABASE_URL: databaseUrl, PAIL_SEALING: sealing ? "on" : "off" },
    log,
    path: "/ready",
  });
}

export function stopProcesses() {
  return Promise.all([...running].map((server) => server.stop()));
}

/** Of the process's main thread. */
export function cpuMilliseconds(pid) {
  return Number(readFileSync(`/proc/${pid}/schedstat`, "utf8").split(" ")[0]) / 1e6;
}

/** Resident memory: now, and at its peak. */
export function megabytes(pid) {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  const read = (name) => Math.round((Number(new RegExp(`${name}:\\s+(\\d+)`).exec(status)[1]) * 1024) / 1e6);
  return { now: read("VmRSS"), peak: read("VmHWM") };
}

export function resetPeak(pid) {
  writeFileSync(`/proc/${pid}/clear_refs`, "5");
}
