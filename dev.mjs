// `npm run dev`: compiles on every save, with source maps, and restarts the server when its code has changed.
// It serves the demo. Arguments replace that command, as in `npm run dev -- serve --port 5000`.
import { spawn } from "node:child_process";
import { rmSync, watch } from "node:fs";
import { createInterface } from "node:readline";

await import("./build.mjs");
// dist/ is about to differ from what the build wrote, so the next build must not skip its compile step.
rmSync(".cache/compile.stamp", { force: true });

const command = process.argv.length > 2 ? process.argv.slice(2) : ["serve", "--demo"];
// The `tsc` script starts the compiler as a child and passes no signal on, so the two get a process group to be stopped by.
const hasProcessGroups = process.platform !== "win32";
const compiler = spawn(
  process.execPath,
  ["node_modules/typescript/bin/tsc", "--watch", "--preserveWatchOutput", "--sourceMap"],
  { stdio: ["ignore", "pipe", "inherit"], detached: hasProcessGroups },
);

let server;
createInterface({ input: compiler.stdout }).on("line", (line) => {
  console.log(line);
  // The first compilation rewrites every file. A server started before its end would restart at once.
  if (server || !line.includes("Watching for file changes")) return;
  server = spawn(process.execPath, ["--watch", "--enable-source-maps", "dist/server/cli/main.js", ...command], {
    stdio: "inherit",
  });
});

// The server reads the console's page from disk on each load, so a rebuild needs no restart.
const { buildConsole } = await import("./server/console/build/build.mjs");
let consoleBuild = Promise.resolve();
let consoleTimer;
watch("server/console", { recursive: true, persistent: false }, (_, file) => {
  if (file?.startsWith("generated")) return;
  clearTimeout(consoleTimer);
  consoleTimer = setTimeout(() => {
    consoleBuild = consoleBuild.then(buildConsole).catch((error) => console.error(error.message));
  }, 100);
});

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.once(signal, () => {
    if (compiler.exitCode === null) process.kill(hasProcessGroups ? -compiler.pid : compiler.pid);
    server?.kill();
  });
}
