/** How the commands that need a server reach it. */
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { type Command, InvalidArgumentError, Option } from "commander";
import { type ErrorCode, PailError } from "../core/errors.js";

/** The options that `withConnectionOptions` adds, as commander hands them to the action. */
export interface Connection {
  url: string;
  token?: string;
  /** Sent as `Pail-Act-As`. */
  actAs?: string;
}

export interface GraphQLResult<Data> {
  data?: Data | null;
  errors?: { message?: string; extensions?: Record<string, unknown> }[];
}

const DEFAULT_URL = "http://127.0.0.1:4000";
const COMPRESS_FROM = 64 * 1024;
const GATEWAY_STATUSES = [502, 503, 504];

export function withConnectionOptions(command: Command): Command {
  return command
    .addOption(
      new Option("--url <url>", "the server, with or without /graphql")
        .env("PAIL_URL")
        .default(DEFAULT_URL)
        .argParser(parseUrl),
    )
    .addOption(new Option("--token <token>", "an API token").env("PAIL_TOKEN").argParser(parseToken));
}

function parseUrl(text: string): string {
  if (text.trim() === "") return DEFAULT_URL;
  const full = text.includes("://") ? text : `http://${text}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw new InvalidArgumentError("It must be an http or https URL.");
  return url.origin + url.pathname;
}

/** A token read from a file often ends in a line break. */
function parseToken(text: string): string {
  return text.trim();
}

function endpointOf(connection: Connection): string {
  return `${connection.url.replace(/(\/graphql)?\/*$/, "")}/graphql`;
}

/** Runs one operation. A refusal is thrown as a PailError with the server's code, message and extensions. */
export async function request<Data>(
  connection: Connection,
  query: string,
  variables: Record<string, unknown> = {},
): Promise<Data> {
  return readResult(connection, await post(connection, JSON.stringify({ query, variables })));
}

/** For a caller that builds the body itself, or wants a stream back. */
export async function post(
  connection: Connection,
  body: string,
  accept = "application/graphql-response+json, application/json",
): Promise<Response> {
  const headers: Record<string, string> = { "content-type": "application/json", accept };
  // fetch would refuse such a header too, but with the secret in its message.
  if (/[^\x21-\x7e]/.test(connection.token ?? "")) {
    throw new PailError("UNAUTHENTICATED", "The token holds a space or another character that no token has.");
  }
  if (connection.token) headers.authorization = `Bearer ${connection.token}`;
  // fetch sends each character of a header as one byte, and the server reads UTF-8.
  if (connection.actAs !== undefined) headers["pail-act-as"] = Buffer.from(connection.actAs).toString("latin1");
  const compress = body.length >= COMPRESS_FROM;
  if (compress) headers["content-encoding"] = "gzip";
  const init: RequestInit = {
    method: "POST",
    headers: new Headers(headers),
    body: compress ? await promisify(gzip)(body, { level: 1 }) : body,
    redirect: "manual",
  };
  return fetch(endpointOf(connection), init).catch((error: unknown) => {
    throw unreachable(connection, error);
  });
}

export async function readResult<Data>(connection: Connection, response: Response): Promise<Data> {
  const text = await response.text().catch((error: unknown) => {
    throw unreachable(connection, error);
  });
  let result: GraphQLResult<Data> | null = null;
  try {
    result = JSON.parse(text);
  } catch {
    // A proxy's error page, say: the status tells more than the text.
  }
  const retryAfter = Number(response.headers.get("retry-after") ?? Number.NaN);
  const hint = Number.isFinite(retryAfter) ? { retryAfterSeconds: retryAfter } : {};
  if (result?.data || Array.isArray(result?.errors)) return dataOf(connection, result, hint);

  const location = response.headers.get("location");
  const answered = `${endpointOf(connection)} answered HTTP ${response.status}`;
  if (GATEWAY_STATUSES.includes(response.status)) throw new PailError("UNAVAILABLE", `${answered}.`, hint);
  if (response.status === 429) {
    throw new PailError("LIMIT_EXCEEDED", `${answered}: too many requests.`, { limit: "requestsPerSecond", ...hint });
  }
  if (response.status === 413) throw new PailError("LIMIT_EXCEEDED", `${answered}: the request is too large.`);
  if (location) throw new Error(`${answered}, pointing to ${location}. Give that address to --url.`);
  throw new Error(`${answered}, and not with GraphQL. Is --url the address of a Pail server?`);
}

export function dataOf<Data>(connection: Connection, result: GraphQLResult<Data>, hint: object = {}): Data {
  const [error] = result.errors ?? [];
  if (!error && result.data) return result.data;
  const { code, ...details } = error?.extensions ?? {};
  const message = error?.message ?? "The server answered with no data.";
  const advice = code === "UNAUTHENTICATED" && !connection.token ? " Pass --token, or set PAIL_TOKEN." : "";
  if (typeof code !== "string") throw new Error(message);
  throw new PailError(code as ErrorCode, message + advice, { ...details, ...hint });
}

/** `details.network` holds the system's code, such as ECONNREFUSED. */
function unreachable(connection: Connection, error: unknown): PailError {
  const cause = (error instanceof Error && error.cause ? error.cause : error) as NodeJS.ErrnoException;
  const reason = cause.code === "ECONNREFUSED" ? "nothing listens there" : cause.message?.trim() || cause.code;
  return new PailError(
    "UNAVAILABLE",
    `Cannot reach ${endpointOf(connection)}: ${reason}. Start a server with \`pail serve\`, or set --url or PAIL_URL.`,
    { network: cause.code ?? "unknown" },
  );
}
