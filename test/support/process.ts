import { type ChildProcess, spawn } from "node:child_process";
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { stopPostmaster } from "../../server/store/postgres/embedded/postmaster.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export interface RunOptions {
  env?: Record<string, string | undefined>;
  /** What stands for `pail`; this checkout's build by default. */
  command?: string[];
  input?: string | Buffer;
  cwd?: string;
  uid?: number;
  gid?: number;
}

export interface Running {
  child: ChildProcess;
  stdout: string;
  stderr: string;
  /** The exit status, or the signal. */
  ended: Promise<number | string>;
  kill(signal: NodeJS.Signals): Promise<number | string>;
}

/** Asks again until `probe` gives something truthy, and returns that. */
export async function until<T>(what: string, probe: () => T | Promise<T>, timeout = 100_000) {
  for (const deadline = Date.now() + timeout; Date.now() < deadline; await sleep(10)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Timed out waiting until ${what}.`);
}

/** A folder that PostgreSQL's user can reach. It goes when the test ends, with any server left in its `data`. */
export function scratchFolder() {
  const folder = mkdtempSync("/tmp/pail-test-");
  chmodSync(folder, 0o755);
  onTestFinished(async () => {
    for (const name of readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory())) {
      await stopPostmaster(join(folder, name.name, "postgres"));
    }
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }, 120_000);
  return folder;
}

/** Starts `pail` with none of the developer's own settings. It is ended with the test. */
export function spawnPail(args: string[], { env, command, input, ...rest }: RunOptions = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(PAIL_|DATABASE_URL$|FORCE_COLOR$|NODE_ENV$|TEST$|VITEST)/.test(name),
  );
  const [program, ...first] = command ?? [process.execPath, join(ROOT, "dist/server/cli/main.js")];
  const child = spawn(program!, [...first, ...args], { ...rest, env: { ...Object.fromEntries(inherited), ...env } });
  const ended = new Promise<number | string>((resolve, reject) => {
    child.on("close", (code, signal) => resolve(code ?? signal!)).on("error", reject);
  });
  const kill = (signal: NodeJS.Signals) => {
    child.kill(signal);
    return ended;
  };
  const running: Running = { child, stdout: "", stderr: "", ended, kill };
  child.stdout.setEncoding("utf8").on("data", (text) => (running.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (running.stderr += text));
  child.stdin.on("error", () => {}).end(input);
  onTestFinished(async () => {
    const force = setTimeout(() => child.kill("SIGKILL"), 15_000);
    await kill("SIGTERM").finally(() => clearTimeout(force));
  }, 120_000);
  return running;
}

export async function runPail(args: string[], options?: RunOptions) {
  const running = spawnPail(args, options);
  const status = await running.ended;
  return { status, stdout: running.stdout, stderr: running.stderr };
}

/** Starts `pail serve` on a free port, and waits until it listens. */
export async function servePail(args: string[], options?: RunOptions) {
  const running = spawnPail(["serve", "--port", "0", ...args], options);
  const url = await until("pail serve listens", () => {
    if (running.child.exitCode !== null) throw new Error(`pail serve ended: ${running.stderr}`);
    return /listening on (http:\S+)\n/.exec(running.stdout)?.[1];
  });
  return Object.assign(running, { url: url! });
}

function statusOf(pid: number | string) {
  try {
    const [state, parent] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)!.split(" ");
    return { state, parent: Number(parent) };
  } catch {
    return undefined;
  }
}

export function isAlive(pid: number) {
  return ![undefined, "Z", "X"].includes(statusOf(pid)?.state);
}

export function descendantsOf(pid: number): number[] {
  const children = readdirSync("/proc").filter((name) => /^\d+$/.test(name) && statusOf(name)?.parent === pid);
  return children.map(Number).flatMap((child) => [child, ...descendantsOf(child)]);
}
