// Installs what is missing, generates the Prisma client and compiles to dist/. Each step is skipped when its
// inputs have not changed, so `npm start` and `npm test` can always call it.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(dirname(fileURLToPath(import.meta.url)));

function run(command, args, env = {}) {
  const { status } = spawnSync(command, args, { stdio: ["ignore", 2, 2], env: { ...process.env, ...env } });
  if (status !== 0) process.exit(status ?? 1);
}

function sources(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => /\.(ts|json)$/.test(file));
  return files.map((file) => join(folder, file)).sort();
}

async function step(name, inputs, output, work) {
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

// For server/cli/quick-loader.ts, which says why: one function, of Node's own modules and the folder's URL.
async function bundleQuickCommands() {
  const { build } = await import("esbuild");
  await build({
    entryPoints: ["server/cli/quick.ts"],
    outfile: "dist/server/cli/quick.bundle.js",
    bundle: true,
    minify: true,
    platform: "node",
    format: "iife",
    globalName: "quick",
    banner: { js: "((require, moduleUrl) => {" },
    footer: { js: "return quick; })" },
    define: { "import.meta.url": "moduleUrl" },
    supported: { "dynamic-import": false },
    plugins: [
      // zod's messages in other languages are half of its size.
      {
        name: "english",
        setup: ({ onLoad }) => onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({ contents: "export {}" })),
      },
    ],
  });
  // V8 compiles a function when it is first called, so the bytecode is kept after a run.
  const warmUp = `import { loadQuick } from "./dist/server/cli/quick-loader.js";
    const { run, keepBytecode } = loadQuick();
    for (const args of [["check"], ["fmt", "--check"]]) await run(["node", "pail", ...args, "examples/demo"]);
    keepBytecode();`;
  spawnSync(process.execPath, ["--input-type=module"], { input: warmUp });
}

// As `prepare`, this runs inside an install already.
if (process.env.npm_lifecycle_event !== "prepare") {
  await step("install", ["package-lock.json"], "node_modules/typescript", () =>
    run("npm", [
      "install",
      "--include=dev",
      "--ignore-scripts",
      "--no-save",
      "--no-audit",
      "--no-fund",
      "--loglevel=error",
    ]),
  );
}

// `generate` never runs the schema engine, but downloads it unless it is told of one.
await step("generate", ["prisma/schema.prisma"], "server/store/generated", () =>
  run("node_modules/.bin/prisma", ["generate", "--no-hints"], {
    PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
    CHECKPOINT_DISABLE: "1",
    PATH: `${join(process.cwd(), "node_modules/.bin")}:${process.env.PATH}`,
  }),
);

await step(
  "compile",
  ["build.mjs", "tsconfig.json", "package-lock.json", ...sources("server"), ...sources("lsp")],
  "dist",
  async () => {
    rmSync("dist", { recursive: true, force: true });
    run("node_modules/.bin/tsc", []);
    await bundleQuickCommands();
    for (const bin of ["dist/server/cli/main.js", "dist/lsp/main.js"]) chmodSync(bin, 0o755);
  },
);
