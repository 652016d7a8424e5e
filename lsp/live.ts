/** Names and values from a running Pail server. Reading never waits: it gives what is known, and asks meanwhile. */
import { z } from "zod";
import type { LiveServer } from "./protocol.js";

const TIMEOUT_MS = 20_000;
const FRESH_MS = 30_000;
/** Or each keystroke would ask a dead server again. */
const RETRY_MS = 5_000;

const BUCKETS = "{ buckets { name table { name } } }";
const FIELD_VALUES = `query ($table: String!, $field: String!) {
  fieldValues(table: $table, field: $field, limit: 50) { value count }
}`;

const bucketsAnswer = z.object({
  buckets: z.array(z.object({ name: z.string(), table: z.object({ name: z.string() }) })),
});
const valuesAnswer = z.object({ fieldValues: z.array(z.object({ value: z.unknown(), count: z.coerce.number() })) });
const envelope = z.object({
  data: z.unknown().optional(),
  errors: z.array(z.object({ message: z.string() })).optional(),
});

export interface Live {
  buckets(): readonly { name: string; table: string }[];
  values(table: string, field: string): readonly { value: string; count: number }[];
  /** Whether an answer is on its way, so that asking again may give more. */
  isWaiting(): boolean;
  /** Rejects with the reason why the server does not answer. */
  check(): Promise<void>;
}

export function connectLive(server: LiveServer, report: (problem: string) => void): Live {
  let waiting = 0;

  function cached<T>(load: (...key: string[]) => Promise<T[]>): (...key: string[]) => T[] {
    const entries = new Map<string, { items: T[]; askAgainAt: number }>();
    return (...key) => {
      const entry = entries.get(key.join()) ?? { items: [], askAgainAt: 0 };
      entries.set(key.join(), entry);
      if (Date.now() < entry.askAgainAt) return entry.items;
      entry.askAgainAt = Number.POSITIVE_INFINITY;
      waiting++;
      void load(...key)
        .catch((error: Error) => void report(error.message))
        .then((items) => {
          entry.items = items ?? [];
          entry.askAgainAt = Date.now() + (items ? FRESH_MS : RETRY_MS);
          waiting--;
        });
      return entry.items;
    };
  }

  const buckets = cached(async () => {
    const answer = await ask(server, bucketsAnswer, BUCKETS);
    return answer.buckets.map(({ name, table }) => ({ name, table: table.name }));
  });
  const values = cached(async (table, field) => {
    const answer = await ask(server, valuesAnswer, FIELD_VALUES, { table, field });
    return answer.fieldValues.flatMap(({ value, count }) =>
      [value].flat().flatMap((item) => (typeof item === "string" ? [{ value: item, count }] : [])),
    );
  });
  buckets();
  return {
    buckets,
    values,
    isWaiting: () => waiting > 0,
    check: async () => void (await ask(server, bucketsAnswer, BUCKETS)),
  };
}

async function ask<T>({ url, token }: LiveServer, shape: z.ZodType<T>, query: string, variables = {}): Promise<T> {
  const response = await fetch(`${url.replace(/\/+$/, "").replace(/\/graphql$/, "")}/graphql`, {
    method: "POST",
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    body: JSON.stringify({ query, variables }),
    redirect: "error",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error: Error) => {
    // Not the error's own message: for a malformed header, that quotes the token.
    const reason = error.cause instanceof Error ? error.cause.message : error.name;
    throw new Error(`The Pail server at ${url} cannot be reached (${reason}).`);
  });
  const body = envelope.safeParse(await response.json().catch(() => undefined)).data;
  const refusal = body?.errors?.[0]?.message;
  if (refusal) throw new Error(`The Pail server at ${url} says: ${refusal}`);
  const answer = shape.safeParse(body?.data);
  if (!answer.success) throw new Error(`${url} does not answer as a Pail server does (HTTP ${response.status}).`);
  return answer.data;
}
