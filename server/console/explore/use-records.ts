import { useInfiniteQuery } from "@tanstack/preact-query";
import { useMemo } from "preact/hooks";
import { useApi } from "../api/hooks.js";
import { type Filter, type LogRecord, RecordsQuery } from "../generated/operations.js";

/** The arguments that choose records. The list, the histogram and the fields all use the same ones. */
export interface Selection {
  table: string;
  from?: string;
  to?: string;
  filter?: Filter;
  search?: string;
}

export interface RecordPages {
  /** Undefined until the first page has arrived. */
  records: readonly LogRecord[] | undefined;
  error: Error | null;
  /** True if only the loading of a further page has failed. */
  isPartial: boolean;
  hasMore: boolean;
  loadMore(): void;
}

/** The first page is small, so that it shows soon. Later ones are large, so that scrolling seldom waits. */
const FIRST_PAGE_SIZE = 100;
const PAGE_SIZE = 500;

/** Loads the selected records a page at a time. A new value of `run` starts again from the newest. */
export function useRecords(selection: Selection, run: number): RecordPages {
  const api = useApi();
  const query = useInfiniteQuery({
    queryKey: [RecordsQuery.name, "pages", selection, api.actAs, run],
    initialPageParam: null as string | null,
    queryFn: async ({ pageParam: after, signal }) => {
      const first = after === null ? FIRST_PAGE_SIZE : PAGE_SIZE;
      return (await api.request(RecordsQuery, { ...selection, first, after }, signal)).records;
    },
    getNextPageParam: ({ pageInfo }) => (pageInfo.hasNextPage ? pageInfo.endCursor : undefined),
    structuralSharing: false,
  });
  return {
    records: useMemo(() => query.data?.pages.flatMap(({ nodes }) => nodes), [query.data]),
    error: query.error,
    isPartial: query.isFetchNextPageError,
    hasMore: query.hasNextPage,
    loadMore: () => void query.fetchNextPage({ cancelRefetch: false }),
  };
}

export function fieldsOf(record: LogRecord): ReadonlyMap<string, unknown> {
  // A Map, unlike an object, has no inherited member that a field's name such as "constructor" could hit.
  return new Map(Object.entries(record.fields as object));
}
