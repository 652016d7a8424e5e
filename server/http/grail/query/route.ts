/**
 * Serves Grail's query API, so that clients which were written for Grail can run DQL on Pail. `query:execute` starts a
 * query, and answers with its result or with a request token for `query:poll` and `query:cancel`.
 */
import { badInput, PailError } from "../../../core/errors.js";
import { toGrailNotification, toGrailResult } from "../../../dql/result.js";
import { type Verification, verifyQuery } from "../../../dql/verify.js";
import type { BackgroundQueries } from "../../../services/dql/background-queries.js";
import { cancelQuery, type PollAnswer, pollQuery } from "../../../services/dql/poll.js";
import { type DqlAnswer, withPosition } from "../../../services/dql/run-dql.js";
import { requireCaller, type Session } from "../../../services/session.js";
import { RESPONSE_LIFETIME_SECONDS } from "../../../store/background-queries.js";
import { type Exchange, type HttpRoute, httpStatus, type PublicError, send, sendJson } from "../../exchange.js";
import { parseJson } from "../../json.js";
import { type GrailQuery, QueryBody } from "./request.js";

const BASE_PATH = "/platform/storage/query/v1";
const MAX_WAIT_MILLISECONDS = 60_000;
const MAX_CLIENT_CONTEXT_LENGTH = 1000;
const MAX_REPORTED_ERRORS = 20;
const RUNNING = { state: "RUNNING", progress: 0, ttlSeconds: RESPONSE_LIFETIME_SECONDS };

export class GrailQueryRoute implements HttpRoute {
  readonly name = "query";
  readonly path = `${BASE_PATH}/query:execute`;
  readonly #queries: BackgroundQueries;
  readonly #operations = new Map<string, [method: string, handle: (exchange: Exchange) => Promise<void>]>([
    ["execute", ["POST", (exchange) => this.#execute(exchange)]],
    ["poll", ["GET", poll]],
    ["cancel", ["POST", cancel]],
    ["verify", ["POST", verify]],
  ]);

  constructor(queries: BackgroundQueries) {
    this.#queries = queries;
  }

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
    sendGrailError(exchange, grailError(405, "METHOD_NOT_ALLOWED", `This route takes only ${method}.`));
  }

  sendError(exchange: Exchange, failure: PublicError): void {
    sendGrailError(exchange, reportedError(failure));
  }

  async #execute(exchange: Exchange): Promise<void> {
    const { session, request, response, reportError } = exchange;
    const body = new QueryBody(parseJson(await exchange.body()));
    const { locale, includeTypes, unappliedOptions, ...query } = body.toGrailQuery();
    const timeout = body.count("requestTimeoutMilliseconds");
    // A client that does not wait learns of a mistake in the query's text at once, as it does from Grail.
    const [mistake] = timeout ? [] : (await verifyInTurn(session, body.query)).errors;
    if (mistake) throw withPosition(mistake, body.query);
    const client = {
      "client.api_version": "v1",
      "client.client_context": request.headers["dt-client-context"]?.toString().slice(0, MAX_CLIENT_CONTEXT_LENGTH),
    };
    const started = await this.#queries.start(session, {
      request: { ...query, client },
      waitMilliseconds: timeout && Math.min(timeout, MAX_WAIT_MILLISECONDS),
      printAnswer: (answer) => printAnswer(answer, { locale, includeTypes, unappliedOptions }),
      printError: (error) => JSON.stringify(reportedError(reportError(error, this.name))),
    });
    if ("response" in started) sendResult(exchange, started.response);
    else sendJson(response, 202, { ...RUNNING, requestToken: started.requestToken });
  }
}

async function poll(exchange: Exchange): Promise<void> {
  const parameters = urlParameters(exchange);
  const timeout = parameters.get("request-timeout-milliseconds") ?? "0";
  if (!/^\d+$/.test(timeout))
    throw badInput("`request-timeout-milliseconds` must be a whole number that is not negative.");
  const waitMilliseconds = Math.min(Number(timeout), MAX_WAIT_MILLISECONDS);
  sendPollAnswer(exchange, await pollQuery(exchange.session, parameters.get("request-token") ?? "", waitMilliseconds));
}

async function cancel(exchange: Exchange): Promise<void> {
  const answer = await cancelQuery(exchange.session, urlParameters(exchange).get("request-token") ?? "");
  if (answer.state === "SUCCEEDED" || answer.state === "GONE") sendPollAnswer(exchange, answer);
  else exchange.response.writeHead(202, { "content-length": 0 }).end();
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

function urlParameters({ request, path }: Exchange): URLSearchParams {
  return new URLSearchParams(request.url?.slice(path.length));
}

function printAnswer(
  answer: DqlAnswer,
  { locale, includeTypes, unappliedOptions }: Pick<GrailQuery, "locale" | "includeTypes" | "unappliedOptions">,
): string {
  for (const option of unappliedOptions) {
    const message = `Pail does not apply \`${option}\`. It reads every record, within its limits on time and memory.`;
    answer.notifications.push({ severity: "INFO", type: "OPTION_NOT_APPLIED", message });
  }
  const result = toGrailResult(answer, { queryId: answer.queryId, locale, includeTypes });
  return JSON.stringify({ state: "SUCCEEDED", progress: 100, result });
}

function sendResult({ session, response }: Exchange, text: string): void {
  session.responseBudget.countFinishedText(text.length);
  send(response, 200, "application/json; charset=utf-8", text);
}

/** A failed query gets an error status and not the state `FAILED`, because some clients poll until they see `SUCCEEDED`. */
function sendPollAnswer(exchange: Exchange, answer: PollAnswer): void {
  if (answer.state === "SUCCEEDED") sendResult(exchange, answer.response);
  else if (answer.state === "FAILED") sendGrailError(exchange, JSON.parse(answer.response));
  else if (answer.state === "GONE") {
    const message = "You have no query with this request token, or its result is no longer kept. Send the query again.";
    sendGrailError(exchange, grailError(410, "RESULT_GONE", message));
  } else sendJson(exchange.response, 200, answer.state === "RUNNING" ? RUNNING : answer);
}

interface GrailError {
  code: number;
  message: string;
  details: object;
}

function reportedError(failure: PublicError): GrailError {
  const { errorType = failure.code, position, missingPermissions, limit } = failure.details;
  return grailError(httpStatus(failure), String(errorType), failure.message, {
    syntaxErrorPosition: position,
    missingPermissions,
    limit,
  });
}

function grailError(code: number, type: string, message: string, more: object = {}): GrailError {
  const details = {
    errorType: type,
    errorMessage: message,
    exceptionType: "DQL-ERROR",
    arguments: [],
    errorMessageFormat: message.replaceAll("%", "%%"),
    errorMessageFormatSpecifierTypes: [],
    ...more,
  };
  return { code, message: type, details };
}

function sendGrailError({ response }: Exchange, error: GrailError): void {
  sendJson(response, error.code, { error });
}
