// Bundles the client and the language server, and packs them into vscode-extension/pail.vsix, or the path given.
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";

const here = fileURLToPath(new URL(".", import.meta.url));
const root = join(here, "..");
const packagePath = resolve(process.argv[2] ?? join(here, "pail.vsix"));
const stage = mkdtempSync(join(tmpdir(), "pail-extension-"));

/** The licences of the bundled packages ask that their notices go with them. */
function notices(inputs) {
  const folders = new Set(inputs.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  return [...folders].sort().map((folder) => {
    const licence = readdirSync(join(root, folder)).find((file) => /^licen[cs]e/i.test(file));
    return `${folder.split("node_modules/").at(-1)}\n\n${readFileSync(join(root, folder, licence), "utf8")}\n`;
  });
}

try {
  const { metafile } = await build({
    absWorkingDir: root,
    // The server lies as deep as in the npm package, so it finds docs/lint-rules.md in the same way.
    entryPoints: { extension: "vscode-extension/src/extension.ts", "lsp/main": "lsp/main.ts" },
    outdir: join(stage, "dist"),
    bundle: true,
    minify: true,
    metafile: true,
    platform: "node",
    target: "node20",
    format: "cjs",
    external: ["vscode"],
    define: { "import.meta.url": "__fileUrl" },
    banner: { js: '"use strict";const __fileUrl = require("node:url").pathToFileURL(__filename).href;' },
  });
  writeFileSync(join(stage, "THIRD-PARTY-NOTICES.txt"), notices(Object.keys(metafile.inputs)).join("\n"));

  for (const file of ["icon.png", "icon.svg", "language-configuration.json", "snippets", "syntaxes"])
    cpSync(join(here, file), join(stage, file), { recursive: true });
  for (const file of ["LICENSE", "pail.schema.json", "docs"])
    cpSync(join(root, file), join(stage, file), { recursive: true });

  const manifest = JSON.parse(readFileSync(join(here, "package.json"), "utf8"));
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  writeFileSync(join(stage, "package.json"), JSON.stringify({ ...manifest, version }, null, 2));
  writeFileSync(join(stage, ".vscodeignore"), "");

  // VS Code's page for an extension loads no image from the extension's own files.
  const readme = readFileSync(join(here, "README.md"), "utf8").replace(
    /\]\((\.\.\/[\w/-]+\.png)\)/g,
    (_, image) => `](data:image/png;base64,${readFileSync(join(here, image), "base64")})`,
  );
  writeFileSync(join(stage, "README.md"), readme);

  await createVSIX({
    cwd: stage,
    packagePath,
    dependencies: false,
    allowMissingRepository: true,
    rewriteRelativeLinks: false,
  });
} finally {
  rmSync(stage, { recursive: true, force: true });
}
