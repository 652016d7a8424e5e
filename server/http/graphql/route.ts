/**
 * The `/graphql` route. A browser's GET gets GraphiQL, a repeated `records` query takes the fast path in
 * compiled-query-cache.ts, and every other request is handled by GraphQL Yoga.
 */
import { type DocumentNode, type ExecutionResult, locatedError } from "graphql";
import { createYoga, type GraphQLParams, isAsyncIterable, type Plugin } from "graphql-yoga";
import { LRUCache } from "lru-cache";
import { badInput } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import { isObject } from "../../core/storable.js";
import { createResolverContext, type ResolverContext } from "../../graphql/builder.js";
import { RawJson, stringifyWithRawJson } from "../../graphql/raw-json.js";
import { schema } from "../../graphql/schema.js";
import { type Exchange, type HttpRoute, httpStatus, requestMediaType, sendJson } from "../exchange.js";
import { decodeUtf8, parseJson } from "../json.js";
import { CompiledQueryCache } from "./compiled-query-cache.js";
import { errorExtensions, toPublicError } from "./errors.js";
import { serveGraphiql, wantsGraphiql } from "./graphiql.js";
import { useOperationLimits } from "./limits.js";

/** What the route passes to Yoga with each request. Yoga hands it on to the plugins and the resolvers. */
interface ServerContext extends ResolverContext {
  exchange: Exchange;
  /** The parsed body of a POST request. Yoga reads the parameters of a GET request itself. */
  postedParams: GraphQLParams | undefined;
  /** The result of a compiled query that failed. Yoga sends it instead of running the query again. */
  failedResult: ExecutionResult | undefined;
  /** Called once the document has passed validation and the limits. */
  onValidated(document: DocumentNode): void;
}

/** Reads a POST body in Yoga's place, so that Pail's own size limits apply and no large integer is rounded. */
async function readPostedParams({ request, body }: Exchange): Promise<GraphQLParams> {
  const type = requestMediaType(request);
  if (type === "application/graphql") return { query: decodeUtf8(await body()) };
  if (type !== "application/json")
    throw badInput("Send the request as application/json.", { unsupportedMediaType: true });
  const params = parseJson(await body());
  if (!isObject(params)) throw badInput("The body must be a JSON object with a `query`.");
  return params;
}

/** Writes the data as JSON. If that exceeds the response's budget, the result becomes an error. */
function serializeData(
  result: ExecutionResult,
  { session }: Exchange,
): { data?: RawJson | null; errors?: ExecutionResult["errors"] } {
  const { data, errors } = result;
  if (data == null) return { data, errors };
  try {
    const text = stringifyWithRawJson(data, session.responseBudget);
    // Measuring the whole text in UTF-8 would copy it. Its parts have been measured, so this adds only punctuation.
    session.responseBudget.countFinishedText(text.length);
    return { data: new RawJson(text), errors };
  } catch (error) {
    return { data: null, errors: [locatedError(error, undefined)] };
  }
}

function toPublicResult(
  result: ExecutionResult,
  exchange: Exchange,
): ExecutionResult & { stringify(result: ExecutionResult): string } {
  const { data, errors } = serializeData(result, exchange);
  return {
    ...result,
    errors: errors?.map((error) => toPublicError(error, exchange)),
    // Yoga calls this with the result, after it has taken its own extensions out of the errors.
    stringify: (final) => stringifyWithRawJson({ errors: final.errors, data }),
  };
}

async function* toPublicResults(
  results: AsyncIterable<ExecutionResult>,
  exchange: Exchange,
): AsyncGenerator<ExecutionResult> {
  for await (const result of results) yield toPublicResult(result, exchange);
}

/** The Yoga plugin that acts on a ServerContext, and that prepares every result for the client. */
const useServerContext: Plugin<ServerContext, ServerContext> = {
  onRequestParse({ serverContext: { postedParams }, setRequestParser }) {
    if (postedParams) setRequestParser(() => postedParams);
  },
  onExecute({ args: { document, contextValue }, setResultAndStopExecution }) {
    contextValue.onValidated(document);
    if (contextValue.failedResult) setResultAndStopExecution(contextValue.failedResult);
  },
  onExecutionResult({ result, setResult, context: { exchange } }) {
    if (result)
      setResult(isAsyncIterable(result) ? toPublicResults(result, exchange) : toPublicResult(result, exchange));
  },
};

/** A cache that is bounded by the total length of its query texts. Yoga's own would keep 1,000 queries of any size. */
function sizeBoundedCache<T extends object>(): LRUCache<string, T> {
  return new LRUCache<string, T>({
    maxSize: 512 * 1024,
    maxEntrySize: 32 * 1024,
    sizeCalculation: (_, text) => text.length + 200,
  });
}

export function graphqlRoute(limits: Limits): HttpRoute {
  const yoga = createYoga<ServerContext>({
    schema,
    plugins: [useOperationLimits(limits), useServerContext],
    parserAndValidationCache: {
      documentCache: sizeBoundedCache<DocumentNode>(),
      errorCache: sizeBoundedCache<Error>(),
    },
    // Pail either does without these features or provides them itself, in the same way for all its routes.
    maskedErrors: false,
    logging: false,
    cors: false,
    maxRequestBodySize: false,
    graphiql: false,
    landingPage: false,
    multipart: false,
  });
  const compiledQueries = new CompiledQueryCache();
  return {
    name: "graphql",
    path: "/graphql",
    matches: (path) => path === "/graphql",
    async handle(exchange) {
      const { request, response, session } = exchange;
      if (wantsGraphiql(request)) return serveGraphiql(request, response);
      const context = createResolverContext(session);
      const postedParams = request.method === "POST" ? await readPostedParams(exchange) : undefined;
      const fastPath = postedParams && (await compiledQueries.tryRespond(exchange, postedParams, context));
      if (fastPath?.kind === "sent") return;
      // Parsing and validating a query can take long, and need no token.
      await session.takeTurn();
      let validDocument: DocumentNode | undefined;
      await yoga.handle(request, response, {
        ...context,
        exchange,
        postedParams,
        failedResult: fastPath?.kind === "failed" ? fastPath.result : undefined,
        onValidated(document) {
          validDocument = document;
        },
      });
      if (postedParams && validDocument) compiledQueries.add(exchange, postedParams, validDocument);
    },
    sendError({ response }, failure) {
      sendJson(response, httpStatus(failure), {
        errors: [{ message: failure.message, extensions: errorExtensions(failure) }],
      });
    },
  };
}
