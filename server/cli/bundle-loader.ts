/**
 * Starts `pail check` and `pail fmt` quickly. Editors and git hooks run them on every save, and for one file most of
 * their time goes into loading code. Two build steps in build.mjs reduce that time:
 *
 * 1. Both commands and their dependencies are bundled into one file, so Node does not resolve and read each module.
 * 2. The build runs the bundle once and saves V8's code cache (the compiled bytecode), so later runs skip compiling.
 *
 * For `pail check` below a pail.yaml, the bundle saves about 40% of the time, and the cache a quarter of the rest.
 * test/bench/startup.mjs measures the result.
 *
 * Node accepts a code cache only for a script, not for an ES module. The bundle is therefore a script that evaluates
 * to a function, `(require, moduleUrl) => exports`, whose arguments stand in for imports and `import.meta.url`.
 */
// An `import` of these modules would also load their promise and stream APIs, which takes time and is not needed.
const { existsSync, readFileSync, writeFileSync } = process.getBuiltinModule("node:fs");
const { Script } = process.getBuiltinModule("node:vm");

const BUNDLE = new URL("check-and-fmt.bundle.js", import.meta.url);
/** Bytecode is specific to a V8 version and an architecture. Any other finds no cache, and compiles the bundle. */
const CODE_CACHE = new URL(`check-and-fmt.${process.arch}-${process.versions.v8}.bytecode`, import.meta.url);

export interface LoadedBundle {
  run(argv: readonly string[]): Promise<void>;
  /** Whether a code cache was found and V8 accepted it. */
  usesCodeCache: boolean;
  /** Saves the bytecode of every function that has run so far. Only the build calls this. */
  saveCodeCache(): void;
}

export function loadBundle(): LoadedBundle {
  const cachedData = existsSync(CODE_CACHE) ? readFileSync(CODE_CACHE) : undefined;
  const script = new Script(readFileSync(BUNDLE, "utf8"), { filename: BUNDLE.href, cachedData });
  const initialize = script.runInThisContext();
  const entry: typeof import("./bundle-entry.js") = initialize(process.getBuiltinModule, import.meta.url);
  return {
    run: entry.runBundledCommand,
    usesCodeCache: script.cachedDataRejected === false,
    saveCodeCache: () => writeFileSync(CODE_CACHE, script.createCachedData()),
  };
}
