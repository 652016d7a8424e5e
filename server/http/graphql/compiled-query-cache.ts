/**
 * The fast path for repeated `records` queries. The first request with a given query text goes through Yoga, which
 * parses it, validates it and checks the limits. Later requests with the same text, operation name and Accept header
 * skip Yoga and run through server/graphql/compile.ts.
 *
 * Such a request therefore bypasses every Yoga plugin. That is safe as long as the plugins' checks depend only on the
 * query text. Authentication, the rate limit, CORS, logging and metrics happen in dispatch.ts, before either path, and
 * the resolvers check access on each request. The cache holds no results and nothing about a caller. A check that
 * depends on the caller or on the variables must not be added as a Yoga plugin, but in graphql/resolver-limits.ts.
 */
import { type DocumentNode, type ExecutionResult, locatedError } from "graphql";
import type { GraphQLParams } from "graphql-yoga";
import { LRUCache } from "lru-cache";
import { isObject } from "../../core/storable.js";
import type { ResolverContext } from "../../graphql/builder.js";
import { type CompiledQuery, compileQuery } from "../../graphql/compile.js";
import { schema } from "../../graphql/schema.js";
import { type Exchange, send } from "../exchange.js";

export type FastPathOutcome =
  | { kind: "sent" }
  /** Nothing has run, so Yoga must handle the request as usual. */
  | { kind: "skipped" }
  /** The query ran and failed. Yoga must send this result, and must not run the query a second time. */
  | { kind: "failed"; result: ExecutionResult };

interface CacheEntry {
  document: DocumentNode;
  /** The content type that Yoga chose for the request's Accept header. */
  contentType: string;
  /** Absent until the query is repeated, since many never are. Null if the query cannot be compiled. */
  compiled?: CompiledQuery | null;
}

const MAX_QUERY_LENGTH = 4096;
const JSON_CONTENT_TYPE = /^application\/([\w-]+\+)?json\b/;

export class CompiledQueryCache {
  readonly #entries = new LRUCache<string, CacheEntry>({
    maxSize: 256 * 1024,
    sizeCalculation: (_, key) => key.length + 200,
  });

  /** Remembers a document that Yoga has validated. Call it after Yoga has sent the response. */
  add(exchange: Exchange, params: GraphQLParams, document: DocumentNode): void {
    const key = cacheKey(exchange, params);
    const contentType = String(exchange.response.getHeader("content-type"));
    if (key === undefined || this.#entries.has(key) || !JSON_CONTENT_TYPE.test(contentType)) return;
    this.#entries.set(key, { document, contentType });
  }

  /** Runs the request and sends the response, if its query has been seen before and can be compiled. */
  async tryRespond(exchange: Exchange, params: GraphQLParams, context: ResolverContext): Promise<FastPathOutcome> {
    const key = cacheKey(exchange, params);
    const entry = key === undefined ? undefined : this.#entries.get(key);
    if (!entry) return { kind: "skipped" };
    if (entry.compiled === undefined)
      entry.compiled = compileQuery(schema, entry.document, params.operationName) ?? null;
    try {
      const data = await entry.compiled?.(context, params.variables ?? {});
      if (data === undefined) return { kind: "skipped" };
      const body = Buffer.from(`{"data":${data}}`);
      exchange.session.responseBudget.countFinishedText(body.length);
      send(exchange.response, 200, entry.contentType, body);
      return { kind: "sent" };
    } catch (error) {
      return { kind: "failed", result: { data: null, errors: [locatedError(error, undefined)] } };
    }
  }
}

/** Returns undefined for a query that is too long to cache, and for malformed parameters, which Yoga rejects. */
function cacheKey(
  { request }: Exchange,
  { query, operationName, variables, extensions, ...unknownParams }: GraphQLParams,
): string | undefined {
  const cacheable =
    typeof query === "string" &&
    query.length <= MAX_QUERY_LENGTH &&
    typeof (operationName ?? "") === "string" &&
    [variables, extensions].every((value) => value == null || isObject(value)) &&
    Object.keys(unknownParams).length === 0;
  return cacheable ? JSON.stringify([request.headers.accept, operationName, query]) : undefined;
}
