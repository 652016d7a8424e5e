/** How many records a bucket has received over time. It counts only the records that the user may read, by their timestamps. */
import type { UseQueryResult } from "@tanstack/preact-query";
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { DAY_MS } from "../../core/calendar.js";
import { useOperation } from "../api/hooks.js";
import { BUCKET_FIELD } from "../explore/field-filters.js";
import { countsAt } from "../explore/histogram.js";
import { absoluteRange, barInterval, intervalStarts, type ResolvedRange } from "../explore/time-range.js";
import { type BucketsResult, CountsQuery, type CountsResult } from "../generated/operations.js";
import { Choice } from "../ui/fields.js";
import { plural } from "../ui/format.js";
import { Loaded } from "../ui/states.js";
import { SERIES_COLORS, TimeChart } from "../ui/time-chart.js";

export type Bucket = BucketsResult["buckets"][number];

const HOUR_MS = DAY_MS / 24;

/** One query counts all the buckets of a table. The rows of a table ask the same question, and so share the request. */
function useCounts(
  bucket: Bucket,
  range: ResolvedRange,
  interval: number,
): [UseQueryResult<CountsResult>, number[], number[]] {
  const { table, name } = bucket;
  const variables = {
    table: table.name,
    from: absoluteRange(range.from, range.to).from,
    by: [BUCKET_FIELD],
    interval: `${interval}ms`,
  };
  const query = useOperation(CountsQuery, variables, { enabled: table.readable });
  const rows = query.data?.summarize.rows;
  return [
    query,
    ...useMemo((): [number[], number[]] => {
      const times = intervalStarts(range, interval);
      return [
        times,
        countsAt(times, rows?.filter(({ group }) => (group as Record<string, unknown>)[BUCKET_FIELD] === name) ?? []),
      ];
    }, [rows, name, range, interval]),
  ];
}

/** The records of each of the last 24 hours, as small bars. */
export function Sparkline({ bucket, now }: { bucket: Bucket; now: number }): VNode {
  const range = useMemo(() => ({ from: now - DAY_MS, to: now }), [now]);
  const [query, , counts] = useCounts(bucket, range, HOUR_MS);
  if (!bucket.table.readable) return <span class="muted">No access</span>;
  if (query.error)
    return (
      <span class="muted" title={query.error.message}>
        Not loaded
      </span>
    );
  if (!query.data) return <span class="muted">…</span>;
  const largest = Math.max(...counts, 1);
  const label = `${plural(
    counts.reduce((sum, count) => sum + count),
    "record",
  )} in the last 24 hours`;
  return (
    <svg class="sparkline" viewBox={`0 0 ${counts.length * 4} 20`} role="img" aria-label={label}>
      <title>{label}</title>
      {counts.map((count, index) => {
        const height = count === 0 ? 1 : 2 + (18 * count) / largest;
        return (
          <rect
            key={index}
            class={count === 0 ? "zero" : undefined}
            x={index * 4}
            y={20 - height}
            width={3}
            height={height}
          />
        );
      })}
    </svg>
  );
}

export function ActivityChart({ bucket, now }: { bucket: Bucket; now: number }): VNode {
  const [days, setDays] = useState<"1" | "7" | "30">("1");
  const range = useMemo(() => ({ from: now - Number(days) * DAY_MS, to: now }), [now, days]);
  const intervalMilliseconds = barInterval(range);
  const [query, times, values] = useCounts(bucket, range, intervalMilliseconds);
  const data = useMemo(
    () => ({
      times,
      intervalMilliseconds,
      series: [{ label: "Records that you may read", color: SERIES_COLORS[0], values }],
    }),
    [times, intervalMilliseconds, values],
  );
  return (
    <section class="stack" aria-label="Records over time">
      <div class="section-heading">
        <h3>Records over time</h3>
        <Choice
          label="Period"
          value={days}
          options={{ 1: "24 hours", 7: "7 days", 30: "30 days" }}
          onChange={(period: typeof days) => setDays(period)}
        />
      </div>
      {bucket.table.readable ? (
        <Loaded query={query}>
          {() => <TimeChart label={`The records of ${bucket.name} over time`} kind="bars" data={data} height={150} />}
        </Loaded>
      ) : (
        <p class="muted">You may not read the records of this table.</p>
      )}
    </section>
  );
}
