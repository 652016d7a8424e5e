/** Records and entities, a page at a time. */
import { BUCKET_FIELD } from "../../query/filter.js";
import { request } from "../client.js";
import { type QueryOptions, SELECTION_ARGUMENTS, SELECTION_VARIABLES, selection } from "./options.js";
import type { Row } from "./rows.js";

export interface Node {
  id: string;
  timestamp?: string;
  bucket?: string;
  name?: string | null;
  fields: Record<string, unknown>;
}

interface Page {
  nodes: Node[];
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
}

const PAGE_SIZE = 1000;

export const RECORD_FIELDS = "id timestamp bucket fields(only: $only)";

const RECORDS = `query Records(${SELECTION_VARIABLES},
    $order: Order, $first: Int, $after: String, $only: [String!]) {
  page: records(${SELECTION_ARGUMENTS},
      order: $order, first: $first, after: $after) {
    nodes { ${RECORD_FIELDS} }
    pageInfo { hasNextPage endCursor }
  }
}`;

const ENTITIES = `query Entities($view: String!, $filter: Filter, $first: Int, $after: String, $only: [String!]) {
  page: entities(view: $view, filter: $filter, first: $first, after: $after) {
    nodes { id name fields(only: $only) }
    pageInfo { hasNextPage endCursor }
  }
}`;

/** `onMore` is called if the limit left some out. */
export async function* fetchNodes(
  table: string,
  options: QueryOptions,
  limit: number,
  onMore?: () => void,
): AsyncGenerator<Node[]> {
  const { view, fields: only, oldestFirst } = options;
  const variables = { ...selection(table, options), view, only, order: oldestFirst ? "OLDEST_FIRST" : "NEWEST_FIRST" };
  let after: string | null = null;
  for (let left = limit; left > 0; ) {
    const first = Math.min(left, PAGE_SIZE);
    const { page }: { page: Page } = await request(options, view ? ENTITIES : RECORDS, { ...variables, first, after });
    yield page.nodes;
    if (!page.pageInfo.hasNextPage) return;
    left -= page.nodes.length;
    after = page.pageInfo.endCursor;
  }
  onMore?.();
}

/** Flat, as `pail import` reads it. */
export function toRow({ id, timestamp, bucket, name, fields }: Node, only: readonly string[] | undefined): Row {
  const own = timestamp === undefined ? { id, name } : { timestamp };
  const row = new Map<string, unknown>([...Object.entries(own), ...Object.entries(fields), ...Object.entries(own)]);
  if (!only) return row;
  if (bucket !== undefined) row.set(BUCKET_FIELD, bucket);
  return new Map(only.filter((field) => row.has(field)).map((field) => [field, row.get(field)]));
}
