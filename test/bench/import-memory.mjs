// Shows that the memory of `pail import` does not grow with its input. For each format it imports a tenth of the
// size and then all of it, and prints the peak resident memory of each run and their ratio.
//
//   node test/bench/import-memory.mjs [MEGABYTES=1000] [FORMAT...]
//
// It is a dry run, unless PAIL_URL and PAIL_TOKEN name a server, whose table `logs` then gets the records.
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";

const MAIN = fileURLToPath(new URL("../../dist/server/cli/main.js", import.meta.url));
const REPORT_PEAK = 'process.on("exit", () => console.error("peak", process.resourceUsage().maxRSS))';
const START = Date.now() - 86_400_000;

function record(index) {
  return {
    timestamp: new Date(START + index).toISOString(),
    loglevel: index % 50 === 0 ? "ERROR" : "INFO",
    "k8s.namespace.name": `team-${index % 20}`,
    duration: (index % 9973) / 100,
    content: `GET /api/v2/orders/${index}/items?expand=prices,stock&page=${index % 7} answered 200 for the session ${(index * 2_654_435_761).toString(16)} on behalf of the customer ${index % 100_003}`,
  };
}

const FORMATS = {
  jsonl: { row: (index) => `${JSON.stringify(record(index))}\n` },
  // One array on one line: nothing here can be read line by line.
  json: { start: "[", row: (index) => `${JSON.stringify(record(index))},`, end: "{}]" },
  csv: {
    start: `${Object.keys(record(0))}\n`,
    row: (index) => `${JSON.stringify(Object.values(record(index))).slice(1, -1)}\n`,
  },
  lines: { row: (index) => `${Object.values(record(index)).join(" ")}\n` },
};

function* content({ start = "", row, end = "" }, bytes) {
  yield start;
  for (let written = 0, index = 0; written < bytes; ) {
    const chunk = Array.from({ length: 250 }, () => row(index++)).join("");
    written += chunk.length;
    yield chunk;
  }
  yield end;
}

async function peakMegabytes(format, megabytes) {
  const target = process.env.PAIL_URL ? ["--table", "logs", "--import-id", randomUUID()] : ["--dry-run"];
  const args = [`--import=data:text/javascript,${REPORT_PEAK}`, MAIN, "import", "-", "--format", format, ...target];
  const child = spawn(process.execPath, args, { stdio: ["pipe", "ignore", "pipe"] });
  const feeding = pipeline(Readable.from(content(FORMATS[format], megabytes * 1e6)), child.stdin).catch(() => {});
  const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, "close"), feeding]);
  if (status !== 0) throw new Error(stderr);
  return Math.round((Number(/^peak (\d+)$/m.exec(stderr)[1]) * 1024) / 1e6);
}

const [size = "1000", ...chosen] = process.argv.slice(2);
for (const format of chosen.length > 0 ? chosen : Object.keys(FORMATS)) {
  const [small, large] = [await peakMegabytes(format, size / 10), await peakMegabytes(format, Number(size))];
  console.log(
    `${format}: ${small} MB for ${size / 10} MB of input, ${large} MB for ${size} MB (${(large / small).toFixed(2)}x)`,
  );
}
