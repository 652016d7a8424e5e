import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { printable } from "../../core/printable.js";
import type { DqlResult } from "../generated/operations.js";
import { Choice, Select } from "../ui/fields.js";
import { formatNumber, plural } from "../ui/format.js";
import { Icon } from "../ui/icons.js";
import { EmptyState } from "../ui/states.js";
import { type ChartData, TimeChart } from "../ui/time-chart.js";
import {
  displayText,
  isNumeric,
  measuresOf,
  type ResultTable,
  toBars,
  toCsv,
  toTable,
  toTimeSeries,
} from "./dql-result.js";
import type { ExploreState, UpdateExploreState } from "./explore-state.js";
import { absoluteRange } from "./time-range.js";

interface DqlResultViewProps {
  result: DqlResult["dql"];
  view: ExploreState["view"];
  update: UpdateExploreState;
}

const ROWS_PER_STEP = 200;
const MAX_SERIES = 30;
const MAX_BARS = 50;

function download(table: ResultTable): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([toCsv(table)], { type: "text/csv;charset=utf-8" }));
  link.download = "pail-result.csv";
  link.click();
  URL.revokeObjectURL(link.href);
}

export function DqlResultView({ result, view: chosenView, update }: DqlResultViewProps): VNode {
  const table = useMemo(() => toTable(result), [result]);
  const timeSeries = useMemo(() => toTimeSeries(table), [table]);
  const view = chosenView ?? (timeSeries ? "chart" : "table");
  return (
    <section class="dql-result" aria-label="Result">
      <div class="result-bar">
        <p role="status">
          <strong>{plural(table.rows.length, "row")}</strong>{" "}
          <span class="muted">from {plural(result.scannedRecords, "scanned record")}</span>
        </p>
        <Choice
          label="Show the result as"
          value={view}
          options={{ table: "Table", chart: "Chart" }}
          onChange={(next) => update({ view: next }, { replace: true })}
        />
        <button type="button" onClick={() => download(table)}>
          <Icon name="download" /> Download CSV
        </button>
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: The keyboard must be able to scroll the result. */}
      <div class="result-scroller" tabIndex={0}>
        {view === "table" ? (
          <Table table={table} />
        ) : timeSeries ? (
          <Lines data={timeSeries} onZoom={(from, to) => update({ range: absoluteRange(from, to) })} />
        ) : (
          <Bars table={table} />
        )}
      </div>
    </section>
  );
}

function Table({ table: { columns, rows } }: { table: ResultTable }): VNode {
  const [shown, setShown] = useState(ROWS_PER_STEP);
  const alignments = columns.map((_, index) =>
    rows.slice(0, ROWS_PER_STEP).some((row) => row[index] && isNumeric(row[index])) ? "right" : "",
  );
  return (
    <>
      <table class="result-table">
        <thead>
          <tr>
            {columns.map((column, index) => (
              <th key={column} scope="col" class={alignments[index]}>
                {printable(column)}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, shown).map((row, rowIndex) => (
            <tr key={rowIndex}>
              {row.map((cell, index) => (
                <td key={index} class={`${alignments[index]} ${cell.value === null ? "muted" : ""}`}>
                  {displayText(cell)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length > shown && (
        <p class="list-end muted">
          These are the first {formatNumber(shown)} rows. The CSV file has them all.
          <button type="button" class="small" onClick={() => setShown(shown + ROWS_PER_STEP)}>
            Show more
          </button>
        </p>
      )}
    </>
  );
}

function Lines({ data, onZoom }: { data: ChartData; onZoom(from: number, to: number): void }): VNode {
  const shown = useMemo(() => ({ ...data, series: data.series.slice(0, MAX_SERIES) }), [data]);
  return (
    <div class="result-chart">
      <TimeChart label="The query's time series" kind="lines" data={shown} height={320} onZoom={onZoom} />
      {data.series.length > MAX_SERIES && (
        <p class="hint">
          The chart shows the first {MAX_SERIES} of {formatNumber(data.series.length)} series.
        </p>
      )}
    </div>
  );
}

function Bars({ table }: { table: ResultTable }): VNode {
  const [chosen, setChosen] = useState<string>();
  const measures = useMemo(() => measuresOf(table), [table]);
  const measure = measures.find((each) => each === chosen) ?? measures.at(-1);
  if (measure === undefined)
    return (
      <EmptyState title="This result has nothing to chart">
        <p>
          End the query with <code>makeTimeseries count()</code> or <code>summarize count(), by: {"{…}"}</code>.
        </p>
      </EmptyState>
    );
  const bars = toBars({ ...table, rows: table.rows.slice(0, MAX_BARS) }, measure);
  const largest = Math.max(...bars.map(({ value }) => (Number.isFinite(value) ? value : 0)), Number.MIN_VALUE);
  return (
    <div class="result-chart">
      <table class="bars">
        <caption>
          {measures.length > 1 ? (
            <Select
              label="Column to chart"
              value={measure}
              options={measures.map((value) => ({ value, label: printable(value) }))}
              onChange={setChosen}
            />
          ) : (
            printable(measure)
          )}
        </caption>
        <tbody>
          {bars.map(({ label, value, text }, index) => (
            <tr key={index}>
              <th scope="row" class="truncate" title={label}>
                {label}
              </th>
              <td>
                <span class="bar" style={{ width: `${Math.max(0, (85 * value) / largest)}%` }} /> {text}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      {table.rows.length > MAX_BARS && (
        <p class="hint">
          The chart shows the first {MAX_BARS} of {formatNumber(table.rows.length)} rows.
        </p>
      )}
    </div>
  );
}
