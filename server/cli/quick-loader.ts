/**
 * Editors and git hooks run `pail check` and `pail fmt` on each save, and loading their modules would take several
 * times as long as their work. So the build bundles them, and keeps the bytecode that V8 made of the bundle.
 */
// Importing these would also load their promise and stream halves.
const { existsSync, readFileSync, writeFileSync } = process.getBuiltinModule("node:fs");
const { Script } = process.getBuiltinModule("node:vm");

const BUNDLE = new URL("quick.bundle.js", import.meta.url);
/** Another Node finds none, and compiles the bundle itself. */
const BYTECODE = new URL(`quick.${process.arch}-${process.versions.v8}.bytecode`, import.meta.url);

export function loadQuick(): { run(argv: readonly string[]): Promise<void>; keepBytecode(): void } {
  const cachedData = existsSync(BYTECODE) ? readFileSync(BYTECODE) : undefined;
  const script = new Script(readFileSync(BUNDLE, "utf8"), { filename: BUNDLE.href, cachedData });
  const { run }: typeof import("./quick.js") = script.runInThisContext()(process.getBuiltinModule, import.meta.url);
  return { run, keepBytecode: () => writeFileSync(BYTECODE, script.createCachedData()) };
}
