import { GraphQLError } from "graphql";
import { type Exchange, headersForStatus, httpStatus, type PublicError } from "../exchange.js";

/** The messages of graphql-js quote a whole value, however large it is. */
const MAX_MESSAGE_LENGTH = 2000;

export function errorExtensions({ code, details }: PublicError): Record<string, unknown> {
  return { ...details, code };
}

/**
 * Prepares an error for the response: gives it an `extensions.code`, and masks it if it is unexpected. An error that
 * a resolver threw is also logged, counted and audited.
 */
export function toPublicError(error: GraphQLError, exchange: Exchange): GraphQLError {
  let cause: Error = error;
  while (cause instanceof GraphQLError && cause.originalError) cause = cause.originalError;
  const location = { nodes: error.nodes, source: error.source, positions: error.positions, path: error.path };
  if (cause instanceof GraphQLError) {
    if (error.extensions.code && error.message.length <= MAX_MESSAGE_LENGTH) return error;
    const extensions = { ...error.extensions, code: error.extensions.code ?? "BAD_USER_INPUT" };
    return new GraphQLError(shorten(error.message), { ...location, extensions });
  }
  const failure = exchange.reportError(cause, error.path?.length ? fieldName(error) : "graphql");
  const http = httpExtension(error, httpStatus(failure));
  return new GraphQLError(failure.message, {
    ...location,
    extensions: { ...errorExtensions(failure), ...(http && { http }) },
  });
}

/** Leaves out the middle, because the reason comes after the quoted value. */
function shorten(message: string): string {
  if (message.length <= MAX_MESSAGE_LENGTH) return message;
  return `${message.slice(0, MAX_MESSAGE_LENGTH / 2)} … ${message.slice(-MAX_MESSAGE_LENGTH / 2)}`.toWellFormed();
}

/** Returns the `extensions.http` from which Yoga takes the response's status, or undefined to leave it at 200. */
function httpExtension(error: GraphQLError, status: number): object | undefined {
  // The client has to sign in or retry the whole request, even if only one field failed.
  if (status === 401 || status === 429 || status === 503) return { status, headers: headersForStatus(status) };
  if (error.path) return undefined;
  // With `spec`, Yoga follows the GraphQL over HTTP specification, and still sends 200 for `application/json`.
  return { status, spec: true };
}

/** Returns the failed field's name in the schema. `error.path` would give an alias, which the caller chooses. */
function fieldName({ nodes }: GraphQLError): string {
  const node = nodes?.[0];
  return node?.kind === "Field" ? node.name.value : "graphql";
}
