// Bundles the VS Code extension together with the language server.
//
//   node vscode-extension/build.mjs [FILE]    packs them into FILE, by default vscode-extension/pail.vsix
//   node vscode-extension/build.mjs --debug   leaves them in .cache/extension with source maps, for .vscode/launch.json
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { licenceNotices } from "../server/console/build/licence-notices.mjs";

const here = fileURLToPath(new URL(".", import.meta.url));
const root = join(here, "..");

/** Writes every file of the extension into `folder`. */
async function assembleExtension(folder, { debug }) {
  const { metafile } = await build({
    absWorkingDir: root,
    // The server is at dist/lsp/main.js, as in the npm package, so the same relative paths lead to docs/.
    entryPoints: { extension: "vscode-extension/src/extension.ts", "lsp/main": "lsp/main.ts" },
    outdir: join(folder, "dist"),
    bundle: true,
    minify: !debug,
    sourcemap: debug,
    metafile: true,
    platform: "node",
    target: "node20",
    format: "cjs",
    external: ["vscode"],
    define: { "import.meta.url": "__fileUrl" },
    banner: { js: '"use strict";const __fileUrl = require("node:url").pathToFileURL(__filename).href;' },
  });
  writeFileSync(join(folder, "THIRD-PARTY-NOTICES.txt"), licenceNotices(root, Object.keys(metafile.inputs)));

  for (const file of [
    "icon.png",
    "icon.svg",
    "language-configuration.json",
    "dql-configuration.json",
    "snippets",
    "syntaxes",
  ])
    cpSync(join(here, file), join(folder, file), { recursive: true });
  for (const file of ["LICENSE", "pail.schema.json", "docs"])
    cpSync(join(root, file), join(folder, file), { recursive: true });

  const manifest = JSON.parse(readFileSync(join(here, "package.json"), "utf8"));
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  writeFileSync(join(folder, "package.json"), JSON.stringify({ ...manifest, version }, null, 2));
  writeFileSync(join(folder, ".vscodeignore"), "");

  // VS Code's page for an extension cannot load images from the extension's own files, so they are inlined.
  const readme = readFileSync(join(here, "README.md"), "utf8").replace(
    /\]\((\.\.\/[\w/-]+\.png)\)/g,
    (_, image) => `](data:image/png;base64,${readFileSync(join(here, image), "base64")})`,
  );
  writeFileSync(join(folder, "README.md"), readme);
}

async function buildForDebugging() {
  const folder = join(root, ".cache/extension");
  rmSync(folder, { recursive: true, force: true });
  await assembleExtension(folder, { debug: true });
}

async function buildPackage(packagePath) {
  const { createVSIX } = await import("@vscode/vsce");
  const folder = mkdtempSync(join(tmpdir(), "pail-extension-"));
  try {
    await assembleExtension(folder, { debug: false });
    await createVSIX({
      cwd: folder,
      packagePath,
      dependencies: false,
      allowMissingRepository: true,
      rewriteRelativeLinks: false,
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const [argument] = process.argv.slice(2);
if (argument === "--debug") await buildForDebugging();
else await buildPackage(resolve(argument ?? join(here, "pail.vsix")));
