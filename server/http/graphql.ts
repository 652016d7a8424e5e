import type { DocumentNode, ExecutionResult } from "graphql";
import { createYoga, type GraphQLParams, isAsyncIterable, type Plugin } from "graphql-yoga";
import { LRUCache } from "lru-cache";
import { badInput } from "../core/errors.js";
import type { Limits } from "../core/limits.js";
import { isObject } from "../core/storable.js";
import type { Context } from "../graphql/builder.js";
import { stringifyResult } from "../graphql/raw-json.js";
import { schema } from "../graphql/schema.js";
import { type Exchange, mediaTypeOf, type Route, sendJson, statusOf } from "./exchange.js";
import { serveGraphiql, wantsGraphiql } from "./graphiql.js";
import { extensionsOf, presentError } from "./graphql-errors.js";
import { useLimits } from "./graphql-limits.js";
import { repeats } from "./graphql-repeats.js";
import { decodeUtf8, parseJson } from "./json.js";

interface ServerContext extends Context {
  exchange: Exchange;
  posted: GraphQLParams | undefined;
  /** From a compiled query, for Yoga to present. */
  failed: ExecutionResult | undefined;
  onValid(document: DocumentNode): void;
}

/** The body is read before Yoga sees the request, with Pail's own limits and without rounding any integer. */
async function readParams({ request, body }: Exchange): Promise<GraphQLParams> {
  const type = mediaTypeOf(request);
  if (type === "application/graphql") return { query: decodeUtf8(await body()) };
  if (type !== "application/json")
    throw badInput("Send the request as application/json.", { unsupportedMediaType: true });
  const params = parseJson(await body());
  if (!isObject(params)) throw badInput("The body must be a JSON object with a `query`.");
  return params;
}

/** Yoga hands it the result that it came on, so it must not write itself. */
function stringify({ errors, data }: ExecutionResult): string {
  return stringifyResult({ errors, data });
}

function present(result: ExecutionResult, exchange: Exchange): ExecutionResult & { stringify: typeof stringify } {
  return {
    ...result,
    errors: result.errors?.map((error) => presentError(error, exchange)),
    stringify,
  };
}

async function* presentEach(
  results: AsyncIterable<ExecutionResult>,
  exchange: Exchange,
): AsyncGenerator<ExecutionResult> {
  for await (const result of results) yield present(result, exchange);
}

const usePail: Plugin<ServerContext, ServerContext> = {
  onRequestParse({ serverContext: { posted }, setRequestParser }) {
    if (posted) setRequestParser(() => posted);
  },
  onExecute({ args: { document, contextValue }, setResultAndStopExecution }) {
    contextValue.onValid(document);
    if (contextValue.failed) setResultAndStopExecution(contextValue.failed);
  },
  onExecutionResult({ result, setResult, context: { exchange } }) {
    if (result) setResult(isAsyncIterable(result) ? presentEach(result, exchange) : present(result, exchange));
  },
};

/** By the size of the text, where Yoga's own caches would keep a thousand operations of any size. */
function cacheByText<T extends object>(): LRUCache<string, T> {
  return new LRUCache<string, T>({
    maxSize: 512 * 1024,
    maxEntrySize: 32 * 1024,
    sizeCalculation: (_, text) => text.length + 200,
  });
}

export function graphqlRoute(limits: Limits): Route {
  const yoga = createYoga<ServerContext>({
    schema,
    plugins: [useLimits(limits), usePail],
    parserAndValidationCache: { documentCache: cacheByText<DocumentNode>(), errorCache: cacheByText<Error>() },
    // Pail does each of these itself, for all its routes alike.
    maskedErrors: false,
    logging: false,
    cors: false,
    maxRequestBodySize: false,
    graphiql: false,
    landingPage: false,
    multipart: false,
  });
  const repeated = repeats();
  return {
    name: "graphql",
    matches: (path) => path === "/graphql",
    async handle(exchange) {
      const { request, response, session } = exchange;
      if (wantsGraphiql(request)) return serveGraphiql(request, response);
      const posted = request.method === "POST" ? await readParams(exchange) : undefined;
      const answered = posted !== undefined && (await repeated.answer(exchange, posted));
      if (answered === true) return;
      let valid: DocumentNode | undefined;
      const onValid = (document: DocumentNode): void => {
        valid = document;
      };
      await yoga.handle(request, response, { session, exchange, posted, failed: answered || undefined, onValid });
      if (posted && valid) repeated.remember(exchange, posted, valid);
    },
    fail({ response }, failure) {
      sendJson(response, statusOf(failure), {
        errors: [{ message: failure.message, extensions: extensionsOf(failure) }],
      });
    },
  };
}
