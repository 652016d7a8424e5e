// Installs what is missing, generates the Prisma client and compiles to dist/. Each step is skipped when its
// inputs have not changed, so `npm start` and `npm test` can always call it.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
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

// Loading their hundred small modules one by one would take `pail check` and `pail fmt` longer than their work.
// So each is one file, and so is each part that it imports only when needed.
async function bundle(entry, output) {
  const { build } = await import("esbuild");
  const splitOff = async ({ kind, path, resolveDir }) => {
    if (kind !== "dynamic-import") return undefined;
    await bundle(join(resolveDir, path.replace(/js$/, "ts")), `chunks/${basename(path)}`);
    return { path: `../chunks/${basename(path)}`, external: true };
  };
  await build({
    entryPoints: [entry],
    outfile: `dist/server/cli/${output}`,
    bundle: true,
    minify: true,
    format: "esm",
    // As "node", it would take the CommonJS builds, which cannot load Node's own modules from here.
    platform: "neutral",
    mainFields: ["module", "main"],
    external: ["node:*", "commander"],
    plugins: [
      { name: "split-off", setup: ({ onResolve }) => onResolve({ filter: /^\./ }, splitOff) },
      // zod's messages in other languages are half of its size.
      {
        name: "english",
        setup: ({ onLoad }) => onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({ contents: "export {}" })),
      },
    ],
  });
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
    for (const name of ["check", "fmt"]) await bundle(`server/cli/commands/${name}.ts`, `commands/${name}.js`);
    for (const bin of ["dist/server/cli/main.js", "dist/lsp/main.js"]) chmodSync(bin, 0o755);
  },
);
