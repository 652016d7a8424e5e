/** Explore's search mode: the search box, the filters, the histogram, the fields and the list of records. */

import { useIsFetching } from "@tanstack/preact-query";
import type { VNode } from "preact";
import { useEffect, useMemo, useReducer, useRef, useState } from "preact/hooks";
import { printable } from "../../core/printable.js";
import { hasErrorCode } from "../api/client.js";
import { CountsQuery, type LogRecord } from "../generated/operations.js";
import { IconButton } from "../ui/icons.js";
import { EmptyState, ErrorState, Loading, Notice } from "../ui/states.js";
import type { ExploreState, UpdateExploreState } from "./explore-state.js";
import { type FieldFilter, OPERATORS, toApiFilter, valueText, withFilters } from "./field-filters.js";
import { FieldList } from "./field-list.js";
import { Histogram } from "./histogram.js";
import { NoRecords, Refusal } from "./no-records.js";
import { defaultColumns, type FieldActions } from "./record-columns.js";
import { RecordList } from "./record-list.js";
import { SearchBox } from "./search-box.js";
import { absoluteRange, DEFAULT_RANGE, type ResolvedRange, resolveRange, type TimeRange } from "./time-range.js";
import { useLiveTail } from "./use-live-tail.js";
import { type Selection, useRecords } from "./use-records.js";

export interface ExploreViewProps {
  state: ExploreState;
  table: string;
  update: UpdateExploreState;
  modeChoice: VNode;
  rangePicker: VNode;
}

const AROUND_MILLISECONDS = 30_000;
const LIVE_HISTOGRAM_MILLISECONDS = 5000;

export function SearchView(props: ExploreViewProps & { tablePicker: VNode }): VNode {
  const { state, table, update, modeChoice, rangePicker, tablePicker } = props;
  const range = state.range ?? DEFAULT_RANGE;
  const [run, runAgain] = useReducer<number, void>((count) => count + 1, 0);
  const [wantsLive, setWantsLive] = useState(false);
  const [showsFields, setShowsFields] = useState(() => innerWidth >= 1000);
  const isLive = wantsLive && range.to === "now";
  const toggleLive = (): void => {
    if (!isLive && range.to !== "now") update({ range: { from: "now-15m", to: "now" } });
    // The records of the tail go with it, so the list is loaded again to include them.
    if (isLive) runAgain();
    setWantsLive(!isLive);
  };
  const isValidRange = resolveRange(range, Date.now()) !== undefined;

  return (
    <>
      <div class="toolbar">
        {modeChoice}
        {tablePicker}
        <SearchBox
          search={state.search}
          onSearch={(search) => (search === state.search ? runAgain() : update({ search }))}
        />
        <div class="toolbar-group">
          {rangePicker}
          <button type="button" class="live-button" aria-pressed={isLive} onClick={toggleLive}>
            <span class="live-dot" /> Live
          </button>
          <IconButton
            icon="sidebar"
            label="Show fields"
            pressed={showsFields}
            onClick={() => setShowsFields(!showsFields)}
          />
        </div>
      </div>
      <FilterChips filters={state.filters} onChange={(filters) => update({ filters })} />
      {isValidRange ? (
        <Results {...{ state, table, update, range, run, runAgain, isLive, showsFields }} />
      ) : (
        <EmptyState title="The time range in this address is not valid">
          <p>Choose another range above.</p>
        </EmptyState>
      )}
    </>
  );
}

interface FilterChipsProps {
  filters: readonly FieldFilter[];
  onChange(filters: readonly FieldFilter[]): void;
}

function FilterChips({ filters, onChange }: FilterChipsProps): VNode | null {
  if (filters.length === 0) return null;
  return (
    <ul class="filters" aria-label="Filters">
      {filters.map((filter) => {
        const text = printable(`${filter.field} ${OPERATORS[filter.operator]} ${valueText(filter.value)}`);
        return (
          <li key={text} class="chip">
            <span class="truncate" title={text}>
              {text}
            </span>
            <IconButton
              icon="close"
              label={`Remove the filter ${text}`}
              onClick={() => onChange(filters.filter((each) => each !== filter))}
            />
          </li>
        );
      })}
      {filters.length > 1 && (
        <li>
          <button type="button" class="quiet small" onClick={() => onChange([])}>
            Remove all
          </button>
        </li>
      )}
    </ul>
  );
}

interface ResultsProps extends Pick<ExploreViewProps, "state" | "table" | "update"> {
  range: TimeRange;
  run: number;
  runAgain(): void;
  isLive: boolean;
  showsFields: boolean;
}

/** Fixes a relative range at the moment of the query, so that all parts of the page, and all pages, agree on it. */
function useSelection({ state, table, range }: ResultsProps, run: unknown): [Selection, ResolvedRange] {
  const key = JSON.stringify([table, range, state.search, state.filters, run]);
  return useMemo(() => {
    const resolved = resolveRange(range, Date.now()) as ResolvedRange;
    const { from, to } = absoluteRange(resolved.from, resolved.to);
    const search = state.search || undefined;
    // A range that ends now is left open, so that a browser's slow clock cannot hide the newest records.
    return [
      { table, from, to: range.to === "now" ? undefined : to, filter: toApiFilter(state.filters), search },
      resolved,
    ];
  }, [key]);
}

function useTicks(isOn: boolean, milliseconds: number): number {
  const [ticks, tick] = useReducer<number, void>((count) => count + 1, 0);
  useEffect(() => {
    if (!isOn) return;
    const timer = setInterval(() => document.hidden || tick(), milliseconds);
    return () => clearInterval(timer);
  }, [isOn, milliseconds]);
  return ticks;
}

function withoutDuplicates(live: readonly LogRecord[], loaded: readonly LogRecord[]): readonly LogRecord[] {
  if (live.length === 0) return loaded;
  const liveIds = new Set(live.map(({ id }) => id));
  return [...live, ...loaded.filter(({ id }) => !liveIds.has(id))];
}

function Results(props: ResultsProps): VNode {
  const { state, table, update, run, runAgain, isLive, showsFields } = props;
  const [selection] = useSelection(props, run);
  // The next count waits for the last one, which it would otherwise cancel.
  const isCounting = useIsFetching({ queryKey: [CountsQuery.name] }) > 0;
  const histogramRun = `${run} ${useTicks(isLive && !isCounting, LIVE_HISTOGRAM_MILLISECONDS)}`;
  const [histogramSelection, histogramRange] = useSelection(props, histogramRun);
  const pages = useRecords(selection, run);
  const tail = useLiveTail(selection, isLive, runAgain);
  const records = useMemo(() => pages.records && withoutDuplicates(tail.records, pages.records), [tail, pages.records]);

  // The console chooses columns once for a table, so that they stay in place while the user filters.
  const [chosenColumns, setChosenColumns] = useState<readonly string[]>();
  const columns = state.columns ?? chosenColumns ?? defaultColumns(table, records ?? []);
  useEffect(() => {
    if (!chosenColumns && records?.length) setChosenColumns(defaultColumns(table, records));
  }, [chosenColumns, table, records]);
  const actions: FieldActions = {
    columns,
    addFilters: (added) => update({ filters: withFilters(state.filters, added) }),
    showAround(timestamp) {
      const time = Date.parse(timestamp);
      update({ search: "", filters: [], range: absoluteRange(time - AROUND_MILLISECONDS, time + AROUND_MILLISECONDS) });
    },
    toggleColumn: (field) =>
      update({ columns: columns.includes(field) ? columns.filter((each) => each !== field) : [...columns, field] }),
  };

  const main = useRef<HTMLDivElement>(null);
  const focusRecords = (): void => main.current?.querySelector<HTMLElement>('.record-line[tabindex="0"]')?.focus();

  const refusal = [pages.error, tail.error].find((error) => hasErrorCode(error, "FORBIDDEN"));
  if (refusal) return <Refusal table={table} error={refusal} />;
  if (pages.error && !pages.isPartial) return <ErrorState error={pages.error} onRetry={runAgain} />;
  return (
    <div class="results">
      {showsFields && records !== undefined && records.length > 0 && (
        <button type="button" class="primary skip-fields" onClick={focusRecords}>
          Skip to the records
        </button>
      )}
      {showsFields && <FieldList selection={selection} run={run} isReady={records !== undefined} actions={actions} />}
      <div ref={main} class="results-main">
        <Histogram
          selection={histogramSelection}
          range={histogramRange}
          run={histogramRun}
          onZoom={(range) => update({ range })}
          addFilters={actions.addFilters}
        />
        {tail.error && <Notice tone="warning">New records are not being shown. {tail.error.message}</Notice>}
        {records === undefined ? (
          <Loading />
        ) : records.length === 0 ? (
          <NoRecords selection={selection} state={state} update={update} isLive={isLive} />
        ) : (
          <RecordList
            key={JSON.stringify([selection, run])}
            {...{ records, pages, actions, isLive }}
            search={state.search}
          />
        )}
      </div>
    </div>
  );
}
