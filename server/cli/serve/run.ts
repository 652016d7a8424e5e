import type { Logger } from "pino";
import { type Embedded, startEmbedded } from "../../store/embedded/embedded.js";
import { printable } from "../terminal.js";
import { claimDataDir, defaultDataDir } from "./data-dir.js";
import { listen } from "./listen.js";
import { createLogger } from "./logger.js";
import type { Settings } from "./read-settings.js";
import { stopSignal } from "./signals.js";
import { type Serving, startWorkers } from "./workers.js";

/** For migrations and background jobs, beside a process's pools. */
const SPARE_CONNECTIONS = 10;

async function openDatabase(settings: Settings, logger: Logger): Promise<Embedded & { place: string }> {
  const { databaseUrl, demo, workers, server, dataDir = defaultDataDir(demo ? "pail-demo" : "pail") } = settings;
  if (databaseUrl) return { url: databaseUrl, place: "the database at DATABASE_URL", stop: async () => {} };
  claimDataDir(dataDir, demo);
  const connections = workers * ((server.poolSize ?? 0) + SPARE_CONNECTIONS);
  const embedded = await startEmbedded({ dataDir, connections, onTrouble: (message) => logger.error(message) });
  return { ...embedded, place: printable(dataDir) };
}

/** For the person at the terminal. It goes to standard output, and so never through the log. */
function banner({ url, createdAdminToken }: Serving, place: string): string {
  const token = createdAdminToken ? `\nAdmin token (shown only this once): ${createdAdminToken}\n` : "";
  return `Pail is listening on ${url}\n  GraphiQL  ${url}/graphql\n  Data      ${place}\n${token}`;
}

/** Serves until a signal says to stop. */
export async function serve(settings: Settings): Promise<void> {
  const stopped = stopSignal();
  const logger = createLogger(settings.log);
  for (const warning of settings.warnings) logger.warn(warning);
  const database = await openDatabase(settings, logger);
  try {
    const { workers, log } = settings;
    const options = { ...settings.server, databaseUrl: database.url };
    const server = await (workers > 1 ? startWorkers(workers, options, log, logger) : listen({ ...options, logger }));
    try {
      process.stdout.write(banner(server, database.place));
      logger.info({ url: server.url, workers }, "started");
      logger.info({ signal: await stopped }, "stopping");
    } finally {
      await server.close();
    }
  } finally {
    await database.stop();
  }
  logger.info("stopped");
}
