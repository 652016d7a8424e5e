// Installs what is missing, generates the Prisma client, compiles to dist/ and bundles the console. Each step is skipped
// when its inputs have not changed, so `npm start` and `npm test` can always call it.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, sep } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(dirname(fileURLToPath(import.meta.url)));

function run(command, args, { env = {}, shell = false } = {}) {
  const { status, error } = spawnSync(command, args, {
    stdio: ["ignore", 2, 2],
    env: { ...process.env, ...env },
    shell,
  });
  if (error) console.error(`Cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

function sourceFiles(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) =>
    /\.(tsx?|json|css|html|svg|graphql|mjs)$/.test(file),
  );
  return files.map((file) => join(folder, file)).sort();
}

/** Runs `work`, unless `output` exists and the hash of the input files matches the one saved by the last run. */
async function runIfChanged(name, inputs, output, work) {
  const hash = createHash("sha256");
  for (const file of inputs) hash.update(file).update(readFileSync(file));
  const digest = hash.digest("hex");
  const stamp = `.cache/${name}.stamp`;
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  rmSync(stamp, { force: true });
  await work();
  mkdirSync(".cache", { recursive: true });
  writeFileSync(stamp, digest);
}

/** Bundles `pail check` and `pail fmt`. server/cli/bundle-loader.ts explains why, and the form of the bundle. */
async function bundleCheckAndFmt() {
  const { build } = await import("esbuild");
  await build({
    entryPoints: ["server/cli/bundle-entry.ts"],
    outfile: "dist/server/cli/check-and-fmt.bundle.js",
    bundle: true,
    minify: true,
    platform: "node",
    format: "iife",
    globalName: "entry",
    banner: { js: "((require, moduleUrl) => {" },
    footer: { js: "return entry; })" },
    define: { "import.meta.url": "moduleUrl" },
    supported: { "dynamic-import": false },
    plugins: [
      // Leave out zod's translated messages, which are half of its size.
      {
        name: "omit-zod-locales",
        setup: ({ onLoad }) => onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({ contents: "export {}" })),
      },
    ],
  });
}

/** V8 compiles a function when it is first called, so both commands are run once before the cache is saved. */
function createCodeCache() {
  const warmUp = `import { loadBundle } from "./dist/server/cli/bundle-loader.js";
    const { run, saveCodeCache } = loadBundle();
    for (const args of [["check"], ["fmt", "--check"]]) await run(["node", "pail", ...args, "examples/demo"]);
    saveCodeCache();`;
  spawnSync(process.execPath, ["--input-type=module"], { input: warmUp });
}

// npm runs the `prepare` script during an install, so no second install is started then.
if (process.env.npm_lifecycle_event !== "prepare") {
  await runIfChanged("install", ["package-lock.json"], "node_modules/typescript", () =>
    // On Windows, npm is a batch file, which only a shell can run.
    run("npm install --include=dev --ignore-scripts --no-save --no-audit --no-fund --loglevel=error", [], {
      shell: true,
    }),
  );
}

// `prisma generate` never runs the schema engine, but downloads it unless this variable names an existing file.
await runIfChanged("generate", ["prisma/schema.prisma"], "server/store/generated", () =>
  // Tools are run through Node, because the files in node_modules/.bin are not executable on Windows.
  run(process.execPath, ["node_modules/prisma/build/index.js", "generate", "--no-hints"], {
    env: {
      PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
      CHECKPOINT_DISABLE: "1",
      PATH: `${join(process.cwd(), "node_modules/.bin")}${delimiter}${process.env.PATH}`,
    },
  }),
);

const isIn = (folder) => (file) => file.startsWith(join(folder, sep));
const sources = [...sourceFiles("server"), ...sourceFiles("lsp")];

await runIfChanged(
  "compile",
  ["build.mjs", "tsconfig.json", "package-lock.json", ...sources.filter((file) => !isIn("server/console")(file))],
  "dist",
  async () => {
    rmSync("dist", { recursive: true, force: true });
    run(process.execPath, ["node_modules/typescript/bin/tsc"]);
    await bundleCheckAndFmt();
    createCodeCache();
    for (const bin of ["dist/server/cli/main.js", "dist/lsp/main.js"]) chmodSync(bin, 0o755);
  },
);

// The console bundles parts of the server's libraries and of the language server, so those are among its inputs.
await runIfChanged(
  "console",
  ["package-lock.json", "schema.graphql", ...sources.filter((file) => !isIn("server/console/generated")(file))],
  "dist/console",
  async () => (await import("./server/console/build/build.mjs")).buildConsole(),
);
