import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { type Logger, pino } from "pino";
import type { Registry } from "prom-client";
import { DEFAULT_LIMITS, type Limits } from "../core/limits.js";
import { ConsoleRoute, type ConsoleSignOn } from "../http/console.js";
import { dispatcher } from "../http/dispatch.js";
import { prepareGracefulShutdown } from "../http/drain.js";
import { limitIdleConnections } from "../http/idle-connections.js";
import { createMetrics } from "../http/metrics.js";
import { createProbes } from "../http/probes.js";
import { loggableError } from "../http/report.js";
import { apiRoutes } from "../http/routes.js";
import { openAuditTrail } from "../services/audit/trail.js";
import { createAuthenticator } from "../services/auth/authenticate.js";
import { createAccessTokenVerifier, type OidcSettings } from "../services/auth/oidc.js";
import { BackgroundQueries } from "../services/dql/background-queries.js";
import { openRecordStore } from "../store/open-record-store.js";
import { checkWorkersOfDatabase } from "../store/postgres/citus/worker-settings.js";
import { openDatabase } from "../store/postgres/database.js";
import { migrate } from "../store/postgres/migrate.js";
import type { SegmentOptions } from "../store/segments/storage.js";
import { runBackgroundJobs } from "./background-jobs.js";
import { bootstrap } from "./bootstrap.js";

export interface ServerOptions {
  databaseUrl: string;
  host: string;
  port: number;
  /** The admin token to create. Only the first start on a database uses it. */
  adminToken?: string;
  limits?: Partial<Limits>;
  corsOrigins?: readonly string[];
  oidc?: OidcSettings;
  /** Lets users of the console sign in through the OpenID provider. */
  consoleSignOn?: ConsoleSignOn;
  poolSize?: number;
  preparedStatements?: boolean;
  /** Whether rows are sealed into segments in the background. The default is true. */
  sealing?: boolean;
  segments?: SegmentOptions;
  logger?: Logger;
  /** Produces the answer to /metrics, when it must combine the metrics of several worker processes. */
  renderMetrics?: () => Promise<string>;
}

export interface RunningServer {
  /** The server's origin, such as `http://127.0.0.1:4000`. */
  url: string;
  /** The generated admin token, if this start created it. */
  createdAdminToken?: string;
  metrics: Registry;
  /** Finishes the requests under way, writes the audit trail and closes the connections. */
  close(): Promise<void>;
}

/** Opens the port, migrates and sets up the database, and then serves requests and runs the background jobs. */
export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const {
    databaseUrl,
    host,
    port,
    poolSize,
    preparedStatements,
    corsOrigins = [],
    sealing = true,
    logger = pino({ enabled: false }),
  } = options;
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const db = openDatabase({ url: databaseUrl, limits, poolSize, preparedStatements });
  const recordStore = openRecordStore(db, options.segments);
  const stopping = new AbortController();
  // The port is opened first. The first admin token is shown only once, so nothing may fail after it is created.
  const server = createServer({ requestTimeout: 120_000, keepAliveTimeout: 65_000, maxHeaderSize: limits.headerBytes });
  limitIdleConnections(server, limits.idleConnections);
  const drain = prepareGracefulShutdown(server);
  const starting = answerWhileStarting(server);
  try {
    await once(server.listen(port, host), "listening");
    await migrate(databaseUrl);
    if (await db.hasCitus()) await checkWorkersOfDatabase(databaseUrl);
    const { systemBucketId, createdAdminToken } = await bootstrap(db, options.adminToken, { logger });
    const trail = openAuditTrail(recordStore, systemBucketId, limits, (error) =>
      logger.error({ error: loggableError(error) }, "the audit trail cannot be written"),
    );
    const metrics = createMetrics(trail, recordStore);
    const backgroundQueries = new BackgroundQueries(db, (error) =>
      logger.error({ error: loggableError(error) }, "the result of a query cannot be saved"),
    );
    const dispatch = dispatcher({
      db,
      recordStore,
      trail,
      authenticate: createAuthenticator(db, options.oidc && createAccessTokenVerifier(options.oidc), logger),
      routes: [...apiRoutes(limits, backgroundQueries), new ConsoleRoute(options.consoleSignOn)],
      probes: createProbes(db, stopping.signal, options.renderMetrics ?? (() => metrics.registry.metrics())),
      corsOrigins,
      stopping: stopping.signal,
      logger,
      metrics,
    });
    starting.end();
    server.on("request", (request, response) => {
      if (stopping.signal.aborted) response.setHeader("connection", "close");
      dispatch(request, response);
    });
    const backgroundJobs = runBackgroundJobs({
      db,
      systemBucketId,
      recordStore,
      sealing,
      stopping: stopping.signal,
      logger,
      metrics,
    });
    let closing: Promise<void> | undefined;
    const close = async (): Promise<void> => {
      const deadline = performance.now() + limits.queryMilliseconds;
      stopping.abort();
      await Promise.all([drain(limits.queryMilliseconds), backgroundJobs]);
      await backgroundQueries.close(deadline - performance.now());
      await Promise.all([
        trail.close(),
        recordStore
          .saveQueryUsage()
          .catch((error: unknown) =>
            logger.error({ error: loggableError(error) }, "the usage of queries cannot be saved"),
          ),
      ]);
      await recordStore.close();
      await db.close();
    };
    const url = `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
    return { url, createdAdminToken, metrics: metrics.registry, close: () => (closing ??= close()) };
  } catch (error) {
    server.close().closeAllConnections();
    await db.close();
    throw error;
  }
}

/**
 * Answers requests until start-up ends, so that during a long migration the server reports itself alive but not ready.
 */
function answerWhileStarting(server: Server): { end(): void } {
  const listener: RequestListener = (request, response) => {
    const alive = request.url === "/health";
    response.writeHead(alive ? 200 : 503, { "content-type": "application/json", "retry-after": "1" });
    response.end(
      JSON.stringify(
        alive
          ? { status: "up" }
          : { errors: [{ message: "The server is starting.", extensions: { code: "UNAVAILABLE" } }] },
      ),
    );
  };
  server.on("request", listener);
  return { end: () => void server.off("request", listener) };
}
