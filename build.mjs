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
  if (!existsSync(folder)) return [];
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

// As `prepare`, this runs inside an install already.
if (process.env.npm_lifecycle_event !== "prepare") {
  await step("install", ["package-lock.json"], "node_modules/typescript", () =>
    run("npm", ["install", "--include=dev", "--ignore-scripts", "--no-save", "--no-audit", "--no-fund"]),
  );
}

if (existsSync("prisma/schema.prisma")) {
  // `generate` never runs the schema engine, but downloads it unless it is told of one.
  await step("generate", ["prisma/schema.prisma"], "server/store/generated", () =>
    run("node_modules/.bin/prisma", ["generate", "--no-hints"], {
      PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
      CHECKPOINT_DISABLE: "1",
      PATH: `${join(process.cwd(), "node_modules/.bin")}:${process.env.PATH}`,
    }),
  );
}

await step(
  "compile",
  ["build.mjs", "tsconfig.json", "package-lock.json", ...sources("server"), ...sources("lsp")],
  "dist",
  async () => {
    rmSync("dist", { recursive: true, force: true });
    run("node_modules/.bin/tsc", []);
    // Loading their hundred small modules one by one would take these commands longer than their work.
    const { build } = await import("esbuild");
    await build({
      entryPoints: ["check", "fmt"].map((name) => `server/cli/commands/${name}.ts`).filter(existsSync),
      outdir: "dist/server/cli/commands",
      chunkNames: "../chunks/[hash]",
      bundle: true,
      splitting: true,
      packages: "external",
      platform: "node",
      format: "esm",
    });
    for (const bin of ["dist/server/cli/main.js", "dist/lsp/main.js"].filter(existsSync)) chmodSync(bin, 0o755);
  },
);
