/** Runs `pail query`: fetches records, a summary or a list of fields or values, and prints the result. */
import { once } from "node:events";
import { drawSeries, roundForDisplay } from "./chart.js";
import { follow } from "./follow.js";
import { isSummary, type QueryOptions } from "./options.js";
import { render } from "./print.js";
import { fetchNodes, toRow } from "./records.js";
import type { OutputRow } from "./rows.js";
import { fetchList, fetchSummary, summaryRows } from "./summary.js";

const DEFAULT_LIMIT = 100;
const NO_RECORDS = "No records match.";

export async function runQuery(table: string, options: QueryOptions): Promise<void> {
  // Notices are printed last and to standard error, so that standard output holds only data.
  const notices: string[] = [];
  const output = await queryOutput(table, options, notices);
  for await (const text of output) if (!process.stdout.write(text)) await once(process.stdout, "drain");
  for (const notice of notices) process.stderr.write(`${notice}\n`);
}

async function queryOutput(table: string, options: QueryOptions, notices: string[]): Promise<AsyncIterable<string>> {
  if (isSummary(options)) return summaryOutput(table, options, notices);
  if (options.listFields || options.listValues !== undefined) return render([await fetchList(table, options)], options);
  return render(recordRows(table, options, notices), options, "stored");
}

async function* recordRows(table: string, options: QueryOptions, notices: string[]): AsyncGenerator<OutputRow[]> {
  const limit = options.limit ?? DEFAULT_LIMIT;
  const onMore = (): unknown =>
    notices.push(`There are more than these ${limit} results. To see more, raise --limit or pass --limit all.`);
  let empty = true;
  for await (const nodes of options.follow ? follow(table, options) : fetchNodes(table, options, limit, onMore)) {
    empty &&= nodes.length === 0;
    yield nodes.map((node) => toRow(node, options.fields));
  }
  const noEntities = "No entities match. To search entities of every type, pass --view dt.entity.";
  if (empty && options.format === "table") notices.push(options.view ? noEntities : NO_RECORDS);
}

async function* summaryOutput(table: string, options: QueryOptions, notices: string[]): AsyncGenerator<string> {
  const { interval, format } = options;
  const answer = await fetchSummary(table, options);
  const { columns, rows } = summaryRows(answer, interval !== undefined);
  if (answer.truncated) {
    const seriesAdvice = `The series is cut off at ${answer.rows.at(-1)?.time}, so its totals are incomplete. Use a longer --interval, or a later --from.`;
    notices.push(
      `There are more than these ${rows.length} rows. ${interval ? seriesAdvice : "To see more, raise --limit."}`,
    );
  }
  if (format !== "table") yield* render([rows], { ...options, fields: columns });
  else if (rows.length === 0) notices.push(NO_RECORDS);
  else if (interval) yield drawSeries(answer, interval, process.stdout.columns || 100);
  else {
    const withRoundedMeasures = (row: OutputRow): OutputRow =>
      new Map([...row].map(([name, value]) => [name, answer.measures.includes(name) ? roundForDisplay(value) : value]));
    yield* render([rows.map(withRoundedMeasures)], { ...options, fields: columns });
  }
}
