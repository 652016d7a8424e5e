import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import type { Logger } from "pino";
import { PailError } from "../core/errors.js";
import type { Release } from "../core/fair-queue.js";
import type { AuditTrail } from "../services/audit/trail.js";
import type { Authenticate } from "../services/auth/authenticate.js";
import { missingTokenError, type Session } from "../services/session.js";
import type { Database } from "../store/postgres/database.js";
import type { ProcessRecordStore } from "../store/record-store.js";
import { readBody, SMALL_BODY_BYTES } from "./body.js";
import { applyCors } from "./cors.js";
import { readCredentials } from "./credentials.js";
import { type Exchange, type HttpRoute, sendJson } from "./exchange.js";
import type { Metrics } from "./metrics.js";
import type { Probe } from "./probes.js";
import { createErrorReporter, createRejectionReporter, loggableError } from "./report.js";
import { SharedResources } from "./shares.js";

export interface DispatchOptions {
  db: Database;
  recordStore: ProcessRecordStore;
  trail: AuditTrail;
  authenticate: Authenticate;
  routes: readonly HttpRoute[];
  probes: ReadonlyMap<string, Probe>;
  corsOrigins: readonly string[];
  stopping: AbortSignal;
  logger: Logger;
  metrics: Metrics;
}

/**
 * Returns the listener that every request passes through. It assigns the request id, applies CORS, authenticates,
 * gives the request its user's share of the server, calls the route, and records the log line and the metrics.
 */
export function dispatcher(options: DispatchOptions): RequestListener {
  const { db, trail, authenticate, routes, probes, corsOrigins, stopping, logger, metrics } = options;
  const { limits } = db;
  const report = createErrorReporter(logger, metrics);
  const reportRejections = createRejectionReporter(logger, metrics);
  const knownPaths = [
    ...routes.flatMap(({ path, otherPath }) => (otherPath ? [path, otherPath] : path)),
    ...probes.keys(),
  ].filter((path) => path !== "/");
  const notFoundMessage = `There is no such route. The routes are ${knownPaths.join(", ")}.`;
  const shared = new SharedResources(db, options.recordStore);

  async function serve(
    route: HttpRoute,
    request: IncomingMessage,
    response: ServerResponse,
    path: string,
    session: Session,
  ): Promise<void> {
    let releaseBody: Release | undefined;
    let endRequest: (() => void) | undefined;
    const reserve = async (amount: number): Promise<void> => {
      releaseBody?.();
      releaseBody = await shared.bodies.acquire(session.shareKey, { amount, signal: session.signal });
    };
    const readUpTo = (maxBytes: number): Promise<Buffer> =>
      readBody(request, { maxBytes, idleMilliseconds: limits.clientIdleMilliseconds, reserve });
    // An anonymous request may send only a small body. If it sends more, the useful error is that it needs a token.
    const body = (): Promise<Buffer> =>
      session.caller
        ? readUpTo(limits.bodyBytes)
        : readUpTo(Math.min(limits.bodyBytes, SMALL_BODY_BYTES)).catch((error: unknown) => {
            throw error instanceof PailError && error.details.limit === "bodyBytes" ? missingTokenError() : error;
          });
    const exchange: Exchange = {
      request,
      response,
      path,
      session,
      body,
      reportError: (error, operation) => report(error, operation, session),
      reportRefusals: (refusals) =>
        reportRejections(
          refusals.map(({ message, details }) => ({ message, reason: details.reason })),
          route.name,
          session,
        ),
      reportRepair: () =>
        logger.warn(
          { requestId: session.requestId, operation: route.name, user: session.caller?.user.name },
          "characters that cannot be stored were replaced",
        ),
    };
    try {
      const credentials = readCredentials(request);
      // The caller is first authenticated as themselves. Acting as another user then takes nothing from that user's
      // share, and a refusal to do so is audited under the caller's own name.
      if (credentials) {
        session.caller = await authenticate({ secret: credentials.secret });
        Object.assign(session, shared.shareFor(session.caller.user.id, session.signal));
        if (session.signal.aborted) session.responseBudget.close();
      }
      endRequest = shared.admitRequest(session.shareKey);
      if (credentials?.actAs !== undefined)
        session.caller = await session.db.queueManagementRead(() => authenticate(credentials), session.signal);
      response.setTimeout(limits.clientIdleMilliseconds, () => disconnectIfNotReading(response));
      await route.handle(exchange);
    } catch (error) {
      const failure = exchange.reportError(error, route.name);
      if (response.headersSent) response.destroy();
      else route.sendError(exchange, failure);
    } finally {
      releaseBody?.();
      endRequest?.();
    }
  }

  return (request, response) => {
    const started = performance.now();
    const path = request.url?.split("?", 1)[0] ?? "";
    const clientRequestId = request.headers["x-request-id"];
    const requestId =
      typeof clientRequestId === "string" && /^[\w.:-]{1,64}$/.test(clientRequestId) ? clientRequestId : randomUUID();
    const route = routes.find((candidate) => candidate.matches(path));
    const probe = request.method === "GET" || request.method === "HEAD" ? probes.get(path) : undefined;
    const finished = new AbortController();
    // Each query of the request adds a listener, so Node's warning about too many listeners is turned off.
    setMaxListeners(0, finished.signal);
    const session: Session = {
      ...shared.shareFor(`anonymous ${request.socket.remoteAddress}`, finished.signal),
      trail,
      auditedEvents: new Set(),
      requestId,
      stopping,
      signal: finished.signal,
      caller: undefined,
      authenticate: () => authenticate(readCredentials(request) ?? { secret: "" }),
    };
    response
      .setHeader("x-request-id", requestId)
      .setHeader("x-content-type-options", "nosniff")
      .setHeader("cache-control", "no-store");
    response.on("close", () => {
      // A reason is given because creating the default one captures a stack trace, which is slow.
      finished.abort("over");
      session.responseBudget.close();
      const milliseconds = performance.now() - started;
      // 499 is nginx's status for a client that disconnected before the response.
      const status = response.headersSent ? response.statusCode : 499;
      // Metrics and logs use the route's name, because the URL could contain anything.
      const name = route?.name ?? (probe ? path : "unknown");
      metrics.requests.observe({ route: name, status }, milliseconds / 1000);
      const user = session.caller?.actor ?? session.caller?.user.name;
      logger[probe ? "debug" : "info"](
        { requestId, method: request.method, route: name, status, user, ms: Math.round(milliseconds * 10) / 10 },
        "request",
      );
    });
    const answer = async (): Promise<void> => {
      if (applyCors(corsOrigins, request, response)) return;
      if (route) return serve(route, request, response, path, session);
      return probe ? probe(response) : sendJson(response, 404, { error: { code: 404, message: notFoundMessage } });
    };
    answer().catch((error: unknown) => {
      logger.error({ requestId, error: loggableError(error) }, "unexpected error");
      response.destroy();
    });
  };
}

/** Frees a response that its client has stopped reading. A live tail may wait, because it holds only one event. */
function disconnectIfNotReading(response: ServerResponse): void {
  const isTail = String(response.getHeader("content-type")).startsWith("text/event-stream");
  if (response.writableLength > 0 && !isTail) response.destroy();
}
