// Measuring and printing. Rivals take turns, so that the machine's noise falls on all of them alike.
import { drive } from "./http.mjs";

const ROUNDS = 5;

export function percentile(values, percent) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor((values.length * percent) / 100))];
}

export const median = (values) => percentile(values, 50);

export function after(seconds) {
  const end = performance.now() + seconds * 1000;
  return () => performance.now() >= end;
}

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** What each of the functions gave in each round. */
export async function inTurns(rivals, rounds = ROUNDS) {
  const results = rivals.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, rival] of rivals.entries()) results[index].push(await rival(round));
  }
  return results;
}

/** Returns the median time of each function, after one call to warm it up. */
export async function medianTimes(rivals, rounds = ROUNDS) {
  for (const rival of rivals) await rival();
  return (
    await inTurns(
      rivals.map((rival) => () => timed(rival)),
      rounds,
    )
  ).map(median);
}

/** Loads each target, `{ port, requests }`, for `seconds` in all, after a warm-up in which each user asks. */
export async function race(targets, connections, seconds) {
  for (const target of targets) {
    const [warm, enough] = [after(seconds / 2), after(seconds * 3)];
    await drive(target, connections, (sent) => (warm() && sent > target.requests.length) || enough());
  }
  const results = await inTurns(targets.map((target) => () => drive(target, connections, after(seconds / ROUNDS))));
  return results.map((rounds) => {
    const times = rounds.flatMap((round) => round.times);
    const perSecond = median(rounds.map((round) => round.times.length / round.seconds));
    return { perSecond, p50: median(times), p99: percentile(times, 99) };
  });
}

/** Three digits, which is more than a rerun repeats. */
export function figure(value) {
  return value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

export const latency = ({ p50, p99 }) => `${figure(p50)} / ${figure(p99)}`;

const ratio = (value) => `${value < 10 ? value.toFixed(2) : figure(value)}x`;
export const atLeast = (target, value) => `${ratio(value)}${value < target ? " (missed)" : ""}`;
export const atMost = (target, value) => `${ratio(value)}${value > target ? " (missed)" : ""}`;

/** As Markdown, for docs/operate/performance.md. */
export function printTable(title, header, rows) {
  const cells = [header, ...rows].map((row) => row.map((cell) => (typeof cell === "number" ? figure(cell) : cell)));
  const widths = header.map((_, column) => Math.max(3, ...cells.map((row) => row[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  const rule = widths.map((width) => "-".repeat(width));
  console.log(`\n${title}\n\n${[cells[0], rule, ...cells.slice(1)].map(line).join("\n")}`);
}
