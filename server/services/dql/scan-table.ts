/**
 * Reads the selected records of a table page by page. The store reads the next page while the engine works on the
 * present one, so a scan holds two pages. If the engine stops early, nobody awaits the page that was read ahead.
 */
import { isStorableText } from "../../dql/plan/rows.js";
import type { ScanRequest } from "../../dql/source.js";
import { MAX_PROJECTED_FIELDS, type Position, type ProjectedPage, type VisibleRecord } from "../../query/page.js";
import type { Selection } from "../../query/selection.js";
import type { IdCipher } from "../../store/record-ids.js";
import type { RecordStore } from "../../store/record-store.js";

const PAGE_BYTES = 8 * 1024 * 1024;
/** Pages start small, because many queries stop early, and grow up to these sizes. */
const FIRST_PAGE_RECORDS = 2000;
const PAGE_GROWTH = 5;
const MAX_WHOLE_RECORDS = 5000;
const MAX_PROJECTED_RECORDS = 50_000;
const RECORDS_PER_BATCH = 1000;

export async function* scanTable(
  store: RecordStore,
  selection: Selection,
  { order = "NEWEST_FIRST", limit = Number.POSITIVE_INFINITY, fields: needed }: ScanRequest,
  ids: IdCipher,
  signal?: AbortSignal,
): AsyncGenerator<Omit<VisibleRecord, "id">[]> {
  const fields = needed?.filter((name) => name !== "timestamp" && isStorableText(name));
  const isProjected = fields !== undefined && fields.length <= MAX_PROJECTED_FIELDS;
  async function readPage(first: number, after?: Position): Promise<ProjectedPage> {
    const request = { order, first, after, maxBytes: PAGE_BYTES };
    if (isProjected) return store.readProjection(selection, { ...request, fields }, signal);
    const { nodes, hasNextPage } = await store.readPage(selection, request, ids, signal);
    return {
      size: nodes.length,
      bytes: nodes.reduce((bytes, { json }) => bytes + json.length, 0),
      next: hasNextPage ? nodes.at(-1) : undefined,
      slice: (start, end) => nodes.slice(start, end),
    };
  }
  let remaining = limit;
  let nextPage: Promise<ProjectedPage> | undefined = readPage(Math.min(remaining, FIRST_PAGE_RECORDS));
  while (nextPage) {
    const page: ProjectedPage = await nextPage;
    remaining -= page.size;
    const recordsThatFit = Math.ceil((PAGE_BYTES * page.size) / page.bytes);
    const maxRecords = isProjected ? MAX_PROJECTED_RECORDS : MAX_WHOLE_RECORDS;
    const first = Math.min(remaining, page.size * PAGE_GROWTH, recordsThatFit, maxRecords);
    nextPage = page.next && remaining > 0 ? readPage(first, page.next) : undefined;
    nextPage?.catch(() => {});
    for (let start = 0; start < page.size; start += RECORDS_PER_BATCH)
      yield page.slice(start, start + RECORDS_PER_BATCH);
  }
}
