// Bundles the console into dist/console. The build.mjs at the top of the repository calls this.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { licenceNotices } from "./licence-notices.mjs";
import { generateOperations } from "./operation-types.mjs";

const SOURCE = "server/console";
const OUTPUT = "dist/console";

const COMMON_OPTIONS = {
  outdir: `${OUTPUT}/assets`,
  entryNames: "[name]-[hash]",
  bundle: true,
  minify: true,
  metafile: true,
  target: ["chrome123", "firefox128", "safari17.5"],
  tsconfig: `${SOURCE}/tsconfig.json`,
  legalComments: "none",
  loader: { ".woff2": "file", ".svg": "copy" },
  logLevel: "warning",
};

function outputOf({ outputs }, entryPoint) {
  return Object.keys(outputs).find((file) => outputs[file].entryPoint === `${SOURCE}/${entryPoint}`);
}

/** Lists the chunks that a script imports at once, so that the page can fetch them all in parallel. */
function staticImports(metafile, file) {
  const chunks = metafile.outputs[file].imports.filter(({ kind }) => kind === "import-statement");
  return [...new Set(chunks.flatMap(({ path }) => [path, ...staticImports(metafile, path)]))];
}

export async function buildConsole() {
  rmSync(OUTPUT, { recursive: true, force: true });
  mkdirSync(`${SOURCE}/generated`, { recursive: true });
  writeFileSync(
    `${SOURCE}/generated/operations.ts`,
    generateOperations(
      readFileSync("schema.graphql", "utf8"),
      readFileSync(`${SOURCE}/api/operations.graphql`, "utf8"),
    ),
  );

  const worker = await build({ ...COMMON_OPTIONS, entryPoints: [`${SOURCE}/account/prover-worker.ts`] });
  const { metafile } = await build({
    ...COMMON_OPTIONS,
    entryPoints: ["main.tsx", "styles/console.css", "icon.svg"].map((file) => `${SOURCE}/${file}`),
    format: "esm",
    splitting: true,
    define: { PROVER_WORKER_FILE: JSON.stringify(basename(outputOf(worker.metafile, "account/prover-worker.ts"))) },
  });

  const address = (file) => `assets/${basename(file)}`;
  const script = outputOf(metafile, "main.tsx");
  const tags = [
    `<link rel="icon" href="${address(Object.keys(metafile.outputs).find((file) => file.endsWith(".svg")))}">`,
    `<link rel="stylesheet" href="${address(outputOf(metafile, "styles/console.css"))}">`,
    ...staticImports(metafile, script).map((chunk) => `<link rel="modulepreload" href="${address(chunk)}">`),
    `<script type="module" src="${address(script)}"></script>`,
  ];
  const page = readFileSync(`${SOURCE}/index.html`, "utf8").replace("<!-- assets -->", tags.join("\n    "));
  writeFileSync(`${OUTPUT}/index.html`, page);
  const bundledFiles = Object.keys({ ...metafile.inputs, ...worker.metafile.inputs });
  writeFileSync(`${OUTPUT}/THIRD-PARTY-NOTICES.txt`, licenceNotices(".", bundledFiles));
}
