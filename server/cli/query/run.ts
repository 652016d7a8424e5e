import { once } from "node:events";
import { drawSeries, rounded } from "./chart.js";
import { follow } from "./follow.js";
import { isSummary, type QueryOptions } from "./options.js";
import { render } from "./print.js";
import { fetchNodes, toRow } from "./records.js";
import type { Row } from "./rows.js";
import { fetchList, fetchSummary, summaryRows } from "./summary.js";

const DEFAULT_LIMIT = 100;
const NOTHING = "No records match.";

export async function runQuery(table: string, options: QueryOptions): Promise<void> {
  // Remarks wait for the end, and go to standard error, so that the output stays data.
  const remarks: string[] = [];
  const isList = options.listFields || options.listValues !== undefined;
  const output = isSummary(options)
    ? summary(table, options, remarks)
    : render(isList ? [await fetchList(table, options)] : records(table, options, remarks), options);
  for await (const text of output) if (!process.stdout.write(text)) await once(process.stdout, "drain");
  for (const remark of remarks) process.stderr.write(`${remark}\n`);
}

async function* records(table: string, options: QueryOptions, remarks: string[]): AsyncGenerator<Row[]> {
  const limit = options.limit ?? DEFAULT_LIMIT;
  const onMore = (): unknown => remarks.push(`There are more than these ${limit}. Raise --limit, or pass --limit all.`);
  let empty = true;
  for await (const nodes of options.follow ? follow(table, options) : fetchNodes(table, options, limit, onMore)) {
    empty &&= nodes.length === 0;
    yield nodes.map((node) => toRow(node, options.fields));
  }
  const noEntities = "No entities match. `--view dt.entity` reads every type.";
  if (empty && options.format === "table") remarks.push(options.view ? noEntities : NOTHING);
}

async function* summary(table: string, options: QueryOptions, remarks: string[]): AsyncGenerator<string> {
  const { interval, format } = options;
  const answer = await fetchSummary(table, options);
  const { columns, rows } = summaryRows(answer, interval !== undefined);
  if (answer.truncated) {
    const cut = `The series is cut off at ${answer.rows.at(-1)?.time}, so its totals are partial. Raise --interval, or set --from.`;
    remarks.push(`There are more than these ${rows.length} rows. ${interval ? cut : "Raise --limit."}`);
  }
  if (format !== "table") yield* render([rows], { ...options, fields: columns });
  else if (rows.length === 0) remarks.push(NOTHING);
  else if (interval) yield drawSeries(answer, interval, process.stdout.columns || 100);
  else {
    const shortened = (row: Row): Row =>
      new Map([...row].map(([name, value]) => [name, answer.measures.includes(name) ? rounded(value) : value]));
    yield* render([rows.map(shortened)], { ...options, fields: columns });
  }
}
