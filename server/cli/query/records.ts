/** Fetches records and entities from the server, one page at a time. */
import { BUCKET_FIELD } from "../../query/filter.js";
import { request } from "../client.js";
import { type QueryOptions, SELECTION_ARGUMENTS, SELECTION_VARIABLES, selectionVariables } from "./options.js";
import type { OutputRow } from "./rows.js";

/** A record (with `timestamp` and `bucket`) or an entity (with `name`), as the API returns it. */
export interface ResultNode {
  id: string;
  timestamp?: string;
  bucket?: string;
  name?: string | null;
  fields: Record<string, unknown>;
}

interface Page {
  nodes: ResultNode[];
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
}

const PAGE_SIZE = 1000;

export const RECORD_FIELDS = "id timestamp bucket fields(only: $only)";

const RECORDS_QUERY = `query Records(${SELECTION_VARIABLES},
    $order: Order, $first: Int, $after: String, $only: [String!]) {
  page: records(${SELECTION_ARGUMENTS},
      order: $order, first: $first, after: $after) {
    nodes { ${RECORD_FIELDS} }
    pageInfo { hasNextPage endCursor }
  }
}`;

const ENTITIES_QUERY = `query Entities($view: String!, $filter: Filter, $first: Int, $after: String, $only: [String!]) {
  page: entities(view: $view, filter: $filter, first: $first, after: $after) {
    nodes { id name fields(only: $only) }
    pageInfo { hasNextPage endCursor }
  }
}`;

/** Yields pages until `limit` records or entities have been read. Calls `onMore` if more than that matched. */
export async function* fetchNodes(
  table: string,
  options: QueryOptions,
  limit: number,
  onMore?: () => void,
): AsyncGenerator<ResultNode[]> {
  const { view, fields: only, oldestFirst } = options;
  const variables = {
    ...selectionVariables(table, options),
    view,
    only,
    order: oldestFirst ? "OLDEST_FIRST" : "NEWEST_FIRST",
  };
  let after: string | null = null;
  for (let remaining = limit; remaining > 0; ) {
    const first = Math.min(remaining, PAGE_SIZE);
    const { page }: { page: Page } = await request(options, view ? ENTITIES_QUERY : RECORDS_QUERY, {
      ...variables,
      first,
      after,
    });
    yield page.nodes;
    if (!page.pageInfo.hasNextPage) return;
    remaining -= page.nodes.length;
    after = page.pageInfo.endCursor;
  }
  onMore?.();
}

/**
 * Flattens a record or an entity into a row, in the form that `pail import` reads. `only` is the list of `--fields`.
 */
export function toRow(
  { id, timestamp, bucket, name, fields }: ResultNode,
  only: readonly string[] | undefined,
): OutputRow {
  const builtIn = timestamp === undefined ? { id, name } : { timestamp };
  // The built-in values are listed twice: first to be the leading columns, and last to win over a field of the same
  // name.
  const row = new Map<string, unknown>([
    ...Object.entries(builtIn),
    ...Object.entries(fields),
    ...Object.entries(builtIn),
  ]);
  if (!only) return row;
  if (bucket !== undefined) row.set(BUCKET_FIELD, bucket);
  return new Map(only.filter((field) => row.has(field)).map((field) => [field, row.get(field)]));
}
