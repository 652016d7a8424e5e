// Runs Pail beside its peers, checks that their answers agree, and prints ratios. See docs/operate/performance.md.
import { spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, loadavg, totalmem } from "node:os";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Argument, InvalidArgumentError, program } from "commander";
import { openStage } from "./stage/stage.mjs";

/** Each is a file in parts/. */
const PARTS = [
  "throughput",
  "sql",
  "paging",
  "latency",
  "aggregates",
  "search",
  "ingest",
  "import",
  "segments",
  "sealing",
  "console",
  "hard-cases",
  "dql",
  "truncate",
  "memory",
  "fairness",
  "start",
  "decide",
];
/** Each is a script beside this one, which also runs alone. The function gives its arguments. */
const SCRIPTS = {
  startup: () => [],
  editor: () => [],
  diff: () => [],
  terraform: () => [],
  "import-memory": ({ records }) => [String(records / 2000)],
};

function atLeast(least) {
  return (text) => {
    if (!(Number(text) >= least)) throw new InvalidArgumentError(`It must be a number, and at least ${least}.`);
    return Number(text);
  };
}

const names = [...PARTS, ...Object.keys(SCRIPTS)];
program
  .name("npm run bench --")
  .addArgument(new Argument("[part...]", "what to measure; everything by default").choices(names))
  .option("--records <count>", "the size of the data", atLeast(20_000), 2_000_000)
  .option("--seconds <seconds>", "how long each rival runs for one figure", atLeast(0.1), 3)
  .option("--keep <folder>", "keep the data there, and use what an earlier run has loaded")
  .option("--database-url <url>", "a PostgreSQL on this machine, as a superuser; it gets databases named pail_bench_*")
  .parse();
const options = program.opts();
if (process.platform !== "linux")
  program.error("The benchmark reads CPU time and memory from /proc, so it needs Linux.");

// Not os.tmpdir(), which may be closed to the user that PostgreSQL runs as.
const folder = options.keep ? resolve(options.keep) : mkdtempSync("/tmp/pail-bench-");
mkdirSync(folder, { recursive: true });
chmodSync(folder, 0o755);
const stage = await openStage({ ...options, folder });
let closing;
const close = () =>
  (closing ??= stage.close().finally(() => options.keep || rmSync(folder, { recursive: true, force: true })));
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => close().finally(() => process.exit(1)));

try {
  console.log(
    `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, load ${loadavg()[0]};`,
    `Node ${process.versions.node}, PostgreSQL ${stage.postgresVersion}; ${options.records.toLocaleString("en")} records.`,
  );
  for (const name of program.args.length > 0 ? program.args : names) {
    if (name in SCRIPTS) {
      console.log();
      const script = fileURLToPath(new URL(`${name}.mjs`, import.meta.url));
      const { status } = spawnSync(process.execPath, [script, ...SCRIPTS[name](options)], { stdio: "inherit" });
      if (status !== 0) throw new Error(`${name} failed.`);
    } else {
      await (await import(`./parts/${name}.mjs`)).run(stage);
    }
  }
} finally {
  await close();
}
