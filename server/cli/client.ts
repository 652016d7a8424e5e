/** The GraphQL client, and the `--url` and `--token` options, of the commands that talk to a server. */
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { type Command, InvalidArgumentError, Option } from "commander";
import { type ErrorCode, PailError } from "../core/errors.js";

/** The options that `withConnectionOptions` adds, as Commander passes them to a command's action. */
export interface ServerConnection {
  url: string;
  token?: string;
  /** The user to act as, which is sent in the `Pail-Act-As` header. */
  actAs?: string;
}

export interface GraphQLResult<Data> {
  data?: Data | null;
  errors?: { message?: string; extensions?: Record<string, unknown> }[];
}

/** The part of fetch's `Response` that `readResponse` needs. */
export interface HttpResponse {
  status: number;
  headers: { get(name: string): string | null };
  text(): Promise<string>;
}

const DEFAULT_URL = "http://127.0.0.1:4000";
const MIN_LENGTH_TO_COMPRESS = 64 * 1024;
/** Compressing a request to this machine takes longer than sending it as it is. */
const LOOPBACK_URL = /^https?:\/\/(?:localhost|127\.0\.0\.1|\[::1\])(?:[:/]|$)/;
const GATEWAY_STATUSES = [502, 503, 504];

export function withConnectionOptions(command: Command): Command {
  return command
    .addOption(
      new Option("--url <url>", "the server's URL, with or without /graphql")
        .env("PAIL_URL")
        .default(DEFAULT_URL)
        .argParser(parseUrl),
    )
    .addOption(
      new Option("--token <token>", "the API token to authenticate with").env("PAIL_TOKEN").argParser(parseToken),
    );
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

function graphqlEndpoint(connection: ServerConnection): string {
  return `${connection.url.replace(/(\/graphql)?\/*$/, "")}/graphql`;
}

/**
 * Runs one GraphQL operation. An error from the server is thrown as a PailError with its code, message and extensions.
 */
export async function request<Data>(
  connection: ServerConnection,
  query: string,
  variables: Record<string, unknown> = {},
): Promise<Data> {
  return readResponse(connection, await post(connection, JSON.stringify({ query, variables })));
}

/** Sends a request and returns the raw response, for a caller that builds the body itself or reads a stream. */
export async function post(connection: ServerConnection, body: string, accept?: string): Promise<Response> {
  const prepared = await prepareRequest(connection, body, accept);
  const init: RequestInit = {
    method: "POST",
    headers: new Headers(prepared.headers),
    body: prepared.body,
    redirect: "manual",
  };
  return fetch(prepared.url, init).catch((error: unknown) => {
    throw unreachableError(connection, error);
  });
}

/** Adds the headers to a request's body, and compresses the body if that pays. */
export async function prepareRequest(
  connection: ServerConnection,
  body: string | Buffer<ArrayBuffer>,
  accept = "application/graphql-response+json, application/json",
): Promise<{ url: string; headers: Record<string, string>; body: string | Buffer<ArrayBuffer> }> {
  const headers: Record<string, string> = { "content-type": "application/json", accept };
  // fetch would reject such a header too, but its error message would reveal the token.
  if (/[^\x21-\x7e]/.test(connection.token ?? "")) {
    throw new PailError(
      "UNAUTHENTICATED",
      "The token contains a space or another character that is not valid in a token.",
    );
  }
  if (connection.token) headers.authorization = `Bearer ${connection.token}`;
  // fetch sends each character of a header as one byte, and the server reads UTF-8.
  if (connection.actAs !== undefined) headers["pail-act-as"] = Buffer.from(connection.actAs).toString("latin1");
  const compress = body.length >= MIN_LENGTH_TO_COMPRESS && !LOOPBACK_URL.test(connection.url);
  if (compress) headers["content-encoding"] = "gzip";
  return {
    url: graphqlEndpoint(connection),
    headers,
    body: compress ? await promisify(gzip)(body, { level: 1 }) : body,
  };
}

/**
 * Returns the data of a response, or throws an error that explains a GraphQL error or a response that is not GraphQL.
 */
export async function readResponse<Data>(connection: ServerConnection, response: HttpResponse): Promise<Data> {
  const text = await response.text().catch((error: unknown) => {
    throw unreachableError(connection, error);
  });
  let result: GraphQLResult<Data> | null = null;
  try {
    result = JSON.parse(text);
  } catch {
    // The body may be a proxy's error page, for example. The HTTP status is reported below instead.
  }
  const retryAfter = Number(response.headers.get("retry-after") ?? Number.NaN);
  const retryDetails = Number.isFinite(retryAfter) ? { retryAfterSeconds: retryAfter } : {};
  if (result?.data || Array.isArray(result?.errors)) return unwrapResult(connection, result, retryDetails);

  const location = response.headers.get("location");
  const answered = `${graphqlEndpoint(connection)} answered HTTP ${response.status}`;
  if (GATEWAY_STATUSES.includes(response.status)) throw new PailError("UNAVAILABLE", `${answered}.`, retryDetails);
  if (response.status === 429) {
    throw new PailError("LIMIT_EXCEEDED", `${answered}: too many requests.`, {
      limit: "requestsPerSecond",
      ...retryDetails,
    });
  }
  if (response.status === 413) throw new PailError("LIMIT_EXCEEDED", `${answered}: the request is too large.`);
  if (location) throw new Error(`${answered}, a redirect to ${location}. Pass that address as --url.`);
  throw new Error(`${answered}, and the response is not GraphQL. Is --url the address of a Pail server?`);
}

/** Returns the data of a GraphQL result, or throws its first error with `extraDetails` added to the error's details. */
export function unwrapResult<Data>(
  connection: ServerConnection,
  result: GraphQLResult<Data>,
  extraDetails: object = {},
): Data {
  const [error] = result.errors ?? [];
  if (!error && result.data) return result.data;
  const { code, ...details } = error?.extensions ?? {};
  const message = error?.message ?? "The server answered with no data.";
  const advice = code === "UNAUTHENTICATED" && !connection.token ? " Pass --token, or set PAIL_TOKEN." : "";
  if (typeof code !== "string") throw new Error(message);
  throw new PailError(code as ErrorCode, message + advice, { ...details, ...extraDetails });
}

/** Describes a network failure. `details.network` holds the system's error code, such as ECONNREFUSED. */
export function unreachableError(connection: ServerConnection, error: unknown): PailError {
  const cause = (error instanceof Error && error.cause ? error.cause : error) as NodeJS.ErrnoException;
  const reason = cause.code === "ECONNREFUSED" ? "nothing listens there" : cause.message?.trim() || cause.code;
  return new PailError(
    "UNAVAILABLE",
    `Cannot reach ${graphqlEndpoint(connection)}: ${reason}. Start a server with \`pail serve\`, or set --url or PAIL_URL.`,
    { network: cause.code ?? "unknown" },
  );
}
