import { rmSync } from "node:fs";
import { join } from "node:path";
import { ask } from "../stage/http.mjs";
import { median, printTable, timed } from "../stage/measure.mjs";
import { startPail } from "../stage/processes.mjs";
import { READERS } from "../stage/readers.mjs";
import { requestsOf } from "../stage/stage.mjs";

export async function run(stage) {
  const { url } = await stage.filled();
  const log = join(stage.folder, "start.log");
  async function start(place, request) {
    let server;
    const time = await timed(async () => {
      server = await startPail({ ...place, log });
      if (request) await ask(server.port, request);
    });
    await server.stop();
    return time;
  }
  const [first, later, external] = [[], [], []];
  for (let round = 0; round < 3; round++) {
    const dataDir = join(stage.folder, `start-${process.pid}`);
    first.push(await start({ dataDir }));
    later.push(await start({ dataDir }));
    rmSync(dataDir, { recursive: true });
    external.push(await start({ databaseUrl: url }, requestsOf(READERS[0])[0]));
  }
  printTable(
    "A cold start of `pail serve`.",
    ["from the command to", "ms"],
    [
      ["ready, making the embedded database", median(first)],
      ["ready, starting the embedded database", median(later)],
      ["the first page, on a running database with all the records", median(external)],
    ],
  );
}
