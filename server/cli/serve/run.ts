import { join } from "node:path";
import type { Logger } from "pino";
import { listen } from "../../app/listen.js";
import { createLogger } from "../../app/logger.js";
import type { Settings } from "../../app/settings/read-settings.js";
import { waitForStopSignal } from "../../app/signals.js";
import { printable } from "../../app/terminal.js";
import { type Serving, startWorkers } from "../../app/workers/primary.js";
import { type Embedded, startEmbedded } from "../../store/postgres/embedded/embedded.js";
import { claimDataDir, defaultDataDir } from "./data-dir.js";

/** The connections that each process needs for migrations and background jobs, in addition to its pools. */
const SPARE_CONNECTIONS = 10;

type Database = Embedded & { dataDir?: string };

async function openDatabase(settings: Settings, logger: Logger): Promise<Database> {
  const { databaseUrl, demo, workers, server, dataDir = defaultDataDir(demo ? "pail-demo" : "pail") } = settings;
  if (databaseUrl) return { url: databaseUrl, stop: async () => {} };
  claimDataDir(dataDir, demo);
  const connections = workers * ((server.poolSize ?? 0) + SPARE_CONNECTIONS);
  const embedded = await startEmbedded({ dataDir, connections, onTrouble: (message) => logger.error(message) });
  return { ...embedded, dataDir };
}

/**
 * Builds the text that is shown at start-up. It contains tokens, so it goes to standard output and never to the log.
 */
async function startupBanner(
  settings: Settings,
  { url, createdAdminToken }: Serving,
  database: Database,
): Promise<string> {
  const { dataDir } = database;
  const dataLocation = printable(dataDir ?? "the database at DATABASE_URL");
  const heading = `Pail is listening on ${url}\n  Console   ${url}/console/\n  GraphiQL  ${url}/graphql\n  Data      ${dataLocation}\n`;
  if (settings.demo && dataDir) {
    const { setUpDemo } = await import("../demo/demo.js");
    const adminToken = createdAdminToken ?? settings.server.adminToken;
    return heading + (await setUpDemo({ url, databaseUrl: database.url, dataDir, adminToken }));
  }
  return createdAdminToken ? `${heading}\nAdmin token (shown only this once): ${createdAdminToken}\n` : heading;
}

/** Runs the server until the process receives a signal to stop. */
export async function runServer(settings: Settings): Promise<void> {
  const stopped = waitForStopSignal();
  const logger = createLogger(settings.log);
  for (const warning of settings.warnings) logger.warn(warning);
  const database = await openDatabase(settings, logger);
  try {
    const { workers, log } = settings;
    const { sealing, cacheBytes, cacheDir = database.dataDir && join(database.dataDir, "cache") } = settings.storage;
    const options = { ...settings.server, sealing, segments: { cacheDir, cacheBytes }, databaseUrl: database.url };
    const server = await (workers > 1 ? startWorkers(workers, options, log, logger) : listen({ ...options, logger }));
    try {
      process.stdout.write(await startupBanner(settings, server, database));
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
