/** The list of records. It scrolls without end, and works with the arrow keys. */
import { defaultRangeExtractor, type Range } from "@tanstack/virtual-core";
import type { VNode } from "preact";
import { useCallback, useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { printable } from "../../core/printable.js";
import type { LogRecord } from "../generated/operations.js";
import { plural, TIME_ZONE } from "../ui/format.js";
import { Loading } from "../ui/states.js";
import { useVirtualList } from "../ui/use-virtual-list.js";
import { columnWidth, type FieldActions } from "./record-columns.js";
import { RecordDetails } from "./record-details.js";
import { RecordLine } from "./record-line.js";
import { fieldsOf, type RecordPages } from "./use-records.js";

interface RecordListProps {
  records: readonly LogRecord[];
  pages: RecordPages;
  actions: FieldActions;
  search: string;
  isLive: boolean;
}

const ROW_HEIGHT = 24;
/** The next page is requested when fewer rows than this are left below the viewport. */
const ROWS_AHEAD = 50;
const ROWS_TO_MOVE: ReadonlyMap<string, number> = new Map([
  ["ArrowDown", 1],
  ["ArrowUp", -1],
  ["PageDown", 20],
  ["PageUp", -20],
  ["End", Number.POSITIVE_INFINITY],
  ["Home", Number.NEGATIVE_INFINITY],
]);

export function RecordList({ records: allRecords, pages, actions, search, isLive }: RecordListProps): VNode {
  const { columns } = actions;
  const scroller = useRef<HTMLDivElement>(null);
  const [expandedIds, setExpandedIds] = useState<ReadonlySet<string>>(new Set());
  const [isScrolled, setScrolled] = useState(false);

  // While the user reads, live records are held back, so that the rows do not move.
  const topId = useRef(allRecords[0]?.id);
  if (!isScrolled && expandedIds.size === 0) topId.current = allRecords[0]?.id;
  const heldBack = Math.max(
    allRecords.findIndex(({ id }) => id === topId.current),
    0,
  );
  const records = useMemo(() => allRecords.slice(heldBack), [allRecords, heldBack]);

  // Only one row can be reached with Tab. It stays in the page when it scrolls away, so that it keeps the focus.
  const [activeId, setActiveId] = useState<string>();
  const activeIndex = useMemo(
    () =>
      Math.max(
        records.findIndex(({ id }) => id === activeId),
        0,
      ),
    [records, activeId],
  );
  const list = useVirtualList({
    count: records.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    getItemKey: useCallback((index: number) => records[index]?.id ?? index, [records]),
    rangeExtractor: useCallback(
      (range: Range) => [...new Set([...defaultRangeExtractor(range), activeIndex])].sort((a, b) => a - b),
      [activeIndex],
    ),
  });
  const shouldFocus = useRef(false);
  useLayoutEffect(() => {
    if (shouldFocus.current) scroller.current?.querySelector<HTMLElement>('.record-line[tabindex="0"]')?.focus();
    shouldFocus.current = false;
  });
  const moveWithKeys = (event: KeyboardEvent): void => {
    const rows = ROWS_TO_MOVE.get(event.key);
    if (rows === undefined || !(event.target as Element).matches(".record-line")) return;
    event.preventDefault();
    shouldFocus.current = true;
    setActiveId(records[Math.min(Math.max(activeIndex + rows, 0), records.length - 1)]?.id);
  };
  const toggle = useCallback((id: string) => {
    setActiveId(id);
    setExpandedIds((ids) => new Set(ids.has(id) ? [...ids].filter((each) => each !== id) : [...ids, id]));
  }, []);

  const isNearEnd = (list.range?.endIndex ?? 0) >= records.length - ROWS_AHEAD;
  // The length is a dependency, because a page that has arrived may leave the end still near.
  useEffect(() => {
    if (isNearEnd && pages.hasMore && !pages.error) pages.loadMore();
  }, [isNearEnd, pages.hasMore, pages.error, records.length]);

  const [sample] = useState(() => records.slice(0, 100));
  const widths = useMemo(() => columns.map((column) => `${columnWidth(column, sample)}ch`), [columns, sample]);
  const hasContent = useMemo(() => sample.some((record) => fieldsOf(record).has("content")), [sample]);
  const showNewest = (): void => {
    setExpandedIds(new Set());
    scroller.current?.scrollTo({ top: 0 });
  };

  return (
    <section class="records" aria-label="Records" style={{ "--columns": `23ch ${widths.join(" ")} minmax(30ch, 1fr)` }}>
      {isLive && heldBack > 0 && (
        <button type="button" class="primary small new-records" onClick={showNewest}>
          Show {plural(heldBack, "new record")}
        </button>
      )}
      <div ref={scroller} class="record-scroller" onScroll={(event) => setScrolled(event.currentTarget.scrollTop > 0)}>
        <div class="record-header">
          <span class="truncate">Time ({TIME_ZONE})</span>
          {columns.map((column) => (
            <span key={column} class="truncate" title={column}>
              {printable(column)}
            </span>
          ))}
          <span>{hasContent && !columns.includes("content") ? "content" : "Other fields"}</span>
        </div>
        <ul style={{ height: `${list.getTotalSize()}px` }} onKeyDown={moveWithKeys}>
          {list.getVirtualItems().map(({ index, key, start }) => {
            const record = records[index] as LogRecord;
            const isExpanded = expandedIds.has(record.id);
            return (
              <li
                key={key}
                ref={list.measureElement}
                data-index={index}
                aria-posinset={index + 1}
                aria-setsize={pages.hasMore ? -1 : records.length}
                style={{ top: `${start}px` }}
              >
                <RecordLine
                  {...{ record, columns, search, isExpanded }}
                  isActive={index === activeIndex}
                  onToggle={toggle}
                />
                {isExpanded && <RecordDetails record={record} actions={actions} search={search} />}
              </li>
            );
          })}
        </ul>
        <ListEnd pages={pages} count={records.length} />
      </div>
    </section>
  );
}

function ListEnd({ pages, count }: { pages: RecordPages; count: number }): VNode {
  if (pages.error)
    return (
      <p class="list-end" role="alert">
        Older records could not be loaded. {pages.error.message}
        <button type="button" class="small" onClick={pages.loadMore}>
          Try again
        </button>
      </p>
    );
  if (pages.hasMore) return <Loading>Loading older records…</Loading>;
  return <p class="list-end muted">That is all: {plural(count, "record")} in this time range.</p>;
}
