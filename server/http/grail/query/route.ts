/**
 * Serves Grail's query API, so that clients which were written for Grail can run DQL on Pail.
 *
 * Grail runs a query in the background, and keeps its result. Pail keeps nothing: a query runs within the request that
 * waits for it. That is `query:execute` if it has `requestTimeoutMilliseconds`, and otherwise `query:poll`, to which
 * the request token carries the query.
 */
import { randomUUID } from "node:crypto";
import { PailError } from "../../../core/errors.js";
import { toGrailNotification, toGrailResult } from "../../../dql/result.js";
import { type Verification, verifyQuery } from "../../../dql/verify.js";
import { openRequestToken, sealRequestToken } from "../../../services/dql/request-token.js";
import { runDql, withPosition } from "../../../services/dql/run-dql.js";
import { requireCaller, type Session } from "../../../services/session.js";
import { type Exchange, type HttpRoute, httpStatus, type PublicError, send, sendJson } from "../../exchange.js";
import { parseJson } from "../../json.js";
import { type GrailQuery, QueryBody } from "./request.js";

const BASE_PATH = "/platform/storage/query/v1";
const TOKEN_LIFETIME_SECONDS = 600;
/** Proxies commonly refuse a URL of more than 8 kB. A query with a longer token is answered at once. */
const MAX_TOKEN_LENGTH = 7000;
const MAX_REPORTED_ERRORS = 20;

export class GrailQueryRoute implements HttpRoute {
  readonly name = "query";
  readonly path = `${BASE_PATH}/query:execute`;
  /** The polls that this process is answering, with the id of each one's query. */
  readonly #runningPolls = new Map<AbortController, string>();
  readonly #operations = new Map<string, [method: string, handle: (exchange: Exchange) => Promise<void>]>([
    ["execute", ["POST", execute]],
    ["poll", ["GET", (exchange) => this.#poll(exchange)]],
    ["cancel", ["POST", (exchange) => this.#cancel(exchange)]],
    ["verify", ["POST", verify]],
  ]);

  matches(path: string): boolean {
    return path.startsWith(`${BASE_PATH}/`);
  }

  async handle(exchange: Exchange): Promise<void> {
    // This throws for an anonymous request, which gets 401 whatever its path and method.
    requireCaller(exchange.session);
    const name = /^\/query(?::|%3[Aa])(\w+)$/.exec(exchange.path.slice(BASE_PATH.length))?.[1];
    const [method, handle] = this.#operations.get(name ?? "") ?? [];
    if (!method || !handle)
      throw new PailError("NOT_FOUND", "Pail has only query:execute, query:poll, query:cancel and query:verify.");
    if (exchange.request.method === method) return handle(exchange);
    exchange.response.setHeader("allow", method);
    sendGrailError(exchange, 405, "METHOD_NOT_ALLOWED", `This route takes only ${method}.`);
  }

  sendError(exchange: Exchange, failure: PublicError): void {
    const { errorType = failure.code, position, missingPermissions, limit } = failure.details;
    sendGrailError(exchange, httpStatus(failure), String(errorType), failure.message, {
      syntaxErrorPosition: position,
      missingPermissions,
      limit,
    });
  }

  async #poll(exchange: Exchange): Promise<void> {
    const query = queryOfToken(exchange);
    if (!query) return;
    const cancellation = new AbortController();
    const signal = AbortSignal.any([exchange.session.signal, cancellation.signal]);
    this.#runningPolls.set(cancellation, query.queryId);
    try {
      await sendResult({ ...exchange, session: { ...exchange.session, signal } }, query);
    } catch (error) {
      if (!cancellation.signal.aborted) throw error;
      sendJson(exchange.response, 200, { state: "CANCELLED" });
    } finally {
      this.#runningPolls.delete(cancellation);
    }
  }

  async #cancel(exchange: Exchange): Promise<void> {
    const query = queryOfToken(exchange);
    if (!query) return;
    for (const [cancellation, queryId] of this.#runningPolls) if (queryId === query.queryId) cancellation.abort();
    exchange.response.writeHead(202, { "content-length": 0 }).end();
  }
}

async function execute(exchange: Exchange): Promise<void> {
  const { session, response } = exchange;
  const body = new QueryBody(parseJson(await exchange.body()));
  const query = body.toGrailQuery(randomUUID());
  if (body.count("requestTimeoutMilliseconds") !== undefined) return sendResult(exchange, query);
  const [mistake] = (await verifyInTurn(session, body.query)).errors;
  if (mistake) throw withPosition(mistake, body.query);
  const requestToken = sealRequestToken(requireCaller(session), query);
  if (requestToken.length > MAX_TOKEN_LENGTH) return sendResult(exchange, query);
  sendJson(response, 202, { state: "RUNNING", progress: 0, requestToken, ttlSeconds: TOKEN_LIFETIME_SECONDS });
}

async function verify({ session, response, body: readBody }: Exchange): Promise<void> {
  const body = new QueryBody(parseJson(await readBody()));
  const { valid, errors, notifications, canonicalQuery } = await verifyInTurn(session, body.query);
  // Each error's position takes a pass over the query, so a query that is wrong throughout gets only its first errors.
  const reportedErrors = errors.slice(0, MAX_REPORTED_ERRORS).map(({ type, message, span }) => ({
    ...toGrailNotification(body.query, { severity: "WARNING", type, message, span }),
    severity: "ERROR",
  }));
  sendJson(response, 200, {
    valid,
    canonicalQuery: body.flag("generateCanonicalQuery") ? canonicalQuery : undefined,
    notifications: [...reportedErrors, ...notifications.map((each) => toGrailNotification(body.query, each))],
  });
}

async function verifyInTurn(session: Session, query: string): Promise<Verification> {
  await session.takeTurn();
  return verifyQuery(query, { limits: session.db.limits });
}

async function sendResult({ session, response }: Exchange, grailQuery: GrailQuery): Promise<void> {
  const { locale, includeTypes, unappliedOptions, ...request } = grailQuery;
  const answer = await runDql(session, request);
  for (const option of unappliedOptions) {
    const message = `Pail does not apply \`${option}\`. It reads every record, within its limits on time and memory.`;
    answer.notifications.push({ severity: "INFO", type: "OPTION_NOT_APPLIED", message });
  }
  const result = toGrailResult(answer, { queryId: answer.queryId, locale, includeTypes });
  const text = JSON.stringify({ state: "SUCCEEDED", progress: 100, result });
  session.responseBudget.countFinishedText(text.length);
  send(response, 200, "application/json; charset=utf-8", text);
}

/** Returns the query of the request's token. If the token has expired, this answers 410 and returns undefined. */
function queryOfToken(exchange: Exchange): GrailQuery | undefined {
  const token = new URLSearchParams(exchange.request.url?.slice(exchange.path.length)).get("request-token") ?? "";
  const query = openRequestToken(requireCaller(exchange.session), token) as GrailQuery;
  if (Date.now() - query.now / 1000 <= TOKEN_LIFETIME_SECONDS * 1000) return query;
  sendGrailError(exchange, 410, "RESULT_GONE", "The request token has expired. Send the query again.");
  return undefined;
}

function sendGrailError({ response }: Exchange, code: number, type: string, message: string, more: object = {}): void {
  const details = {
    errorType: type,
    errorMessage: message,
    exceptionType: "DQL-ERROR",
    arguments: [],
    errorMessageFormat: message.replaceAll("%", "%%"),
    errorMessageFormatSpecifierTypes: [],
    ...more,
  };
  sendJson(response, code, { error: { code, message: type, details } });
}
