/**
 * Fetches bucket names and field values from a running Pail server, for completion. A read never waits for the network.
 * It returns what is in the cache, and starts a request in the background if that has expired. This client also runs
 * the DQL queries that the user asks for.
 */
import { z } from "zod";
import type { LiveServer, RunQueryResult } from "./protocol.js";

const TIMEOUT_MS = 20_000;
const CACHE_MS = 30_000;
/** A failure is cached too, or every keystroke would send another request to a server that is down. */
const RETRY_MS = 5_000;

const BUCKETS_QUERY = "{ buckets { name table { name } } }";
const FIELD_VALUES_QUERY = `query ($table: String!, $field: String!) {
  fieldValues(table: $table, field: $field, limit: 50) { value count }
}`;
const DQL_QUERY = "query ($query: String!) { dql(query: $query) { records notifications { severity message } } }";

const dqlResponse = z.object({
  dql: z.object({
    records: z.array(z.unknown()),
    notifications: z.array(z.object({ severity: z.string(), message: z.string() })),
  }),
});
const bucketsResponse = z.object({
  buckets: z.array(z.object({ name: z.string(), table: z.object({ name: z.string() }) })),
});
const fieldValuesResponse = z.object({
  fieldValues: z.array(z.object({ value: z.unknown(), count: z.coerce.number() })),
});
const graphqlResponse = z.object({
  data: z.unknown().optional(),
  errors: z.array(z.object({ message: z.string() })).optional(),
});

export interface LiveServerClient {
  buckets(): readonly { name: string; table: string }[];
  values(table: string, field: string): readonly { value: string; count: number }[];
  /** Tells whether a request is in progress, in which case a later read may return more. */
  hasPendingRequests(): boolean;
  /** Sends a test request. If it fails, the promise is rejected with the reason. */
  check(): Promise<void>;
  runQuery(query: string): Promise<RunQueryResult>;
}

export function createLiveServerClient(server: LiveServer, reportProblem: (problem: string) => void): LiveServerClient {
  let pendingRequests = 0;

  function cacheInBackground<T>(load: (...key: string[]) => Promise<T[]>): (...key: string[]) => T[] {
    const entries = new Map<string, { items: T[]; expiresAt: number }>();
    return (...key) => {
      const entry = entries.get(key.join()) ?? { items: [], expiresAt: 0 };
      entries.set(key.join(), entry);
      if (Date.now() < entry.expiresAt) return entry.items;
      // The entry cannot expire while its request is in progress, so no second request is started.
      entry.expiresAt = Number.POSITIVE_INFINITY;
      pendingRequests++;
      void load(...key)
        .catch((error: Error) => void reportProblem(error.message))
        .then((items) => {
          entry.items = items ?? [];
          entry.expiresAt = Date.now() + (items ? CACHE_MS : RETRY_MS);
          pendingRequests--;
        });
      return entry.items;
    };
  }

  const buckets = cacheInBackground(async () => {
    const answer = await queryServer(server, bucketsResponse, BUCKETS_QUERY);
    return answer.buckets.map(({ name, table }) => ({ name, table: table.name }));
  });
  const values = cacheInBackground(async (table, field) => {
    const answer = await queryServer(server, fieldValuesResponse, FIELD_VALUES_QUERY, { table, field });
    return answer.fieldValues.flatMap(({ value, count }) =>
      [value].flat().flatMap((item) => (typeof item === "string" ? [{ value: item, count }] : [])),
    );
  });
  // Prefetch the buckets, so that the first completion already has them.
  buckets();
  return {
    buckets,
    values,
    hasPendingRequests: () => pendingRequests > 0,
    runQuery: async (query) => (await queryServer(server, dqlResponse, DQL_QUERY, { query })).dql,
    check: async () => void (await queryServer(server, bucketsResponse, BUCKETS_QUERY)),
  };
}

async function queryServer<T>(
  { url, token }: LiveServer,
  shape: z.ZodType<T>,
  query: string,
  variables = {},
): Promise<T> {
  const response = await fetch(`${url.replace(/\/+$/, "").replace(/\/graphql$/, "")}/graphql`, {
    method: "POST",
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    body: JSON.stringify({ query, variables }),
    redirect: "error",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error: Error) => {
    // The error's own message is not shown, because for a malformed header it contains the token.
    const reason = error.cause instanceof Error ? error.cause.message : error.name;
    throw new Error(`The Pail server at ${url} cannot be reached (${reason}).`);
  });
  const body = graphqlResponse.safeParse(await response.json().catch(() => undefined)).data;
  const serverError = body?.errors?.[0]?.message;
  if (serverError) throw new Error(`The Pail server at ${url} returned an error: ${serverError}`);
  const answer = shape.safeParse(body?.data);
  if (!answer.success) throw new Error(`${url} does not answer as a Pail server does (HTTP ${response.status}).`);
  return answer.data;
}
