import { GraphQLError } from "graphql";
import { type Exchange, type Failure, headersFor, statusOf } from "./exchange.js";

export function extensionsOf({ code, details }: Failure): Record<string, unknown> {
  return { ...details, code };
}

/** Gives every error its code, and masks those that are not meant for the caller. */
export function presentError(error: GraphQLError, exchange: Exchange): GraphQLError {
  let cause: Error = error;
  while (cause instanceof GraphQLError && cause.originalError) cause = cause.originalError;
  const place = { nodes: error.nodes, source: error.source, positions: error.positions, path: error.path };
  if (cause instanceof GraphQLError) {
    return error.extensions.code
      ? error
      : new GraphQLError(error.message, { ...place, extensions: { ...error.extensions, code: "BAD_USER_INPUT" } });
  }
  const failure = exchange.report(cause, error.path?.length ? fieldName(error) : "graphql");
  const status = statusOf(failure);
  // An error in one field leaves the status alone, unless the client should act on it for the whole request.
  const http =
    status === 401 || status === 503
      ? { status, headers: headersFor(status) }
      : error.path
        ? undefined
        : { status, spec: true };
  return new GraphQLError(failure.message, {
    ...place,
    extensions: { ...extensionsOf(failure), ...(http && { http }) },
  });
}

/** The path holds aliases, which the caller chooses. */
function fieldName({ nodes }: GraphQLError): string {
  const node = nodes?.[0];
  return node?.kind === "Field" ? node.name.value : "graphql";
}
