/** Answers a query that Yoga has answered before without Yoga, if it can be compiled. Only its shape is remembered. */

import type { DocumentNode, ExecutionResult, GraphQLError } from "graphql";
import type { GraphQLParams } from "graphql-yoga";
import { LRUCache } from "lru-cache";
import { isObject } from "../core/storable.js";
import { type CompiledQuery, compileQuery } from "../graphql/compile.js";
import { schema } from "../graphql/schema.js";
import { type Exchange, send } from "./exchange.js";

export interface Repeats {
  /** Call it once Yoga has validated the document and answered. */
  remember(exchange: Exchange, params: GraphQLParams, document: DocumentNode): void;
  /** True if it has answered. Otherwise Yoga must: with the failed result if there is one, which must not run twice. */
  answer(exchange: Exchange, params: GraphQLParams): Promise<boolean | ExecutionResult>;
}

interface Known {
  /** What Yoga made of the Accept header. */
  contentType: string;
  compile(): CompiledQuery | undefined;
}

/** Undefined for parameters of the wrong types, which Yoga refuses. */
function keyOf(
  { request }: Exchange,
  { query, operationName, variables, extensions, ...others }: GraphQLParams,
): string | undefined {
  const usual =
    typeof query === "string" &&
    query.length <= 4096 &&
    typeof (operationName ?? "") === "string" &&
    [variables, extensions].every((given) => given == null || isObject(given)) &&
    Object.keys(others).length === 0;
  return usual ? JSON.stringify([request.headers.accept, operationName, query]) : undefined;
}

export function repeats(): Repeats {
  const known = new LRUCache<string, Known>({ maxSize: 256 * 1024, sizeCalculation: (_, key) => key.length + 200 });
  return {
    remember(exchange, params, document) {
      const key = keyOf(exchange, params);
      const contentType = String(exchange.response.getHeader("content-type"));
      if (key === undefined || known.has(key) || !/^application\/([\w-]+\+)?json\b/.test(contentType)) return;
      const { operationName } = params;
      // Not before it is repeated, since many texts never are.
      let compiled: { query: CompiledQuery | undefined } | undefined;
      const compile = (): CompiledQuery | undefined => {
        compiled ??= { query: compileQuery(schema, document, operationName) };
        return compiled.query;
      };
      known.set(key, { contentType, compile });
    },
    async answer(exchange, params) {
      const found = known.get(keyOf(exchange, params) ?? "");
      if (!found) return false;
      const query = found.compile();
      try {
        const data = await query?.({ session: exchange.session }, params.variables ?? {});
        if (data === undefined) return false;
        send(exchange.response, 200, found.contentType, Buffer.from(`{"data":${data}}`));
        return true;
      } catch (error) {
        return { data: null, errors: [error as GraphQLError] };
      }
    },
  };
}
