/**
 * Exact percentiles of rows and segments together. Like PostgreSQL's `percentile_cont`, they interpolate between the two
 * nearest values. For example, the 90th percentile of 10, 10, 10 and 20 has the rank 0.9 × (4 − 1) = 2.7, counted from
 * zero. The values at the ranks 2 and 3 are 10 and 20, so the result is 17.
 *
 * There are two ways to find those two values. Selecting them is faster than sorting, but it holds all the values in
 * memory. Sorting can use the disk.
 */

/** The members of a Measure that depend on the way. */
interface PercentileMethod {
  windows?(partition: string): string[];
  totals: string[];
  finish(totals: unknown[]): number | null;
}

function interpolate(fraction: number, count: number, valueAt: (rank: number) => unknown): number | null {
  if (!count) return null;
  const rank = fraction * (count - 1);
  const [lower, upper] = [Number(valueAt(Math.floor(rank))), Number(valueAt(Math.ceil(rank)))];
  return lower + (rank - Math.floor(rank)) * (upper - lower);
}

/**
 * Takes partial results that say how often each value occurs. In the example, 10 and 20 have the running counts 3 and 4.
 * The value at a rank is the first whose running count exceeds that rank.
 */
export function percentileBySorting(value: string, fraction: number): PercentileMethod {
  const [runningCount, total] = [`${value}_running_count`, `${value}_total`];
  const weight = `CASE WHEN ${value} IS NOT NULL THEN record_count ELSE 0 END`;
  const rank = `'${fraction}'::DOUBLE * (${total} - 1)`;
  return {
    windows: (partition) => [
      `(sum(${weight}) OVER (${partition} ORDER BY ${value} ROWS UNBOUNDED PRECEDING))::BIGINT AS ${runningCount}`,
      `(sum(${weight}) OVER (${partition}))::BIGINT AS ${total}`,
    ],
    totals: [
      `max(${total})`,
      `min(CASE WHEN ${runningCount} > floor(${rank}) THEN ${value} END)`,
      `min(CASE WHEN ${runningCount} > ceil(${rank}) THEN ${value} END)`,
    ],
    finish: ([count, lower, upper]) =>
      interpolate(fraction, Number(count), (wanted) => (wanted <= fraction * (Number(count) - 1) ? lower : upper)),
  };
}

/**
 * Takes a partial result for each value, of which there are at most `maxCount`.
 *
 * DuckDB's own `quantile_cont` rounds differently from PostgreSQL, so sealing would change a percentile's last digit.
 * Its `quantile_disc` returns stored values, but takes fractions and not ranks, and the same ones for every group. So it
 * gets a list of fractions that is sure to reach both ranks in a group of any size, and the right two are picked here.
 */
export function percentileBySelecting(value: string, fraction: number, maxCount: number): PercentileMethod {
  // For each fraction, DuckDB looks through all the greater values. So a low percentile is found among negated values.
  const sign = fraction < 0.5 ? -1 : 1;
  const fractions = fractionsAround(sign < 0 ? 1 - fraction : fraction, maxCount);
  const list = fractions.map((each) => `'${each}'::DOUBLE`).join(", ");
  return {
    totals: [`count(${value})`, `quantile_disc(${sign < 0 ? "-" : ""}${value}, [${list}])`],
    finish([total, values]) {
      const count = Number(total);
      return interpolate(fraction, count, (rank) => {
        const wanted = sign < 0 ? count - 1 - rank : rank;
        const index = fractions.findIndex((each) => discreteRank(each, count) === wanted);
        if (index < 0) throw new Error("None of the selected values has the rank that a percentile needs.");
        return sign * Number((values as unknown[])[index]);
      });
    },
  };
}

/** Returns the rank of the value that `quantile_disc` gives for a fraction. */
export function discreteRank(fraction: number, count: number): number {
  return Math.max(Math.ceil(fraction * count), 1) - 1;
}

/** With a factor below 2, no step can jump over the rank next to that of the fraction itself. */
const DISTANCE_FACTOR = 1.8;
/** Every fraction is a multiple of one over this, so that multiplying it by a count is exact on any processor. */
const FRACTION_STEPS = 2 ** 28;

/** Returns the fraction, and others on both sides of it at ever shorter distances. */
export function fractionsAround(fraction: number, maxCount: number): number[] {
  const fractions = [fraction];
  for (let distance = 1; distance * maxCount > 0.25; distance /= DISTANCE_FACTOR)
    fractions.push(Math.max(fraction - distance, 0), Math.min(fraction + distance, 1));
  return [...new Set(fractions.map((each) => Math.round(each * FRACTION_STEPS) / FRACTION_STEPS))];
}
