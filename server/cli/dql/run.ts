/** Runs `pail dql`: answers the query here or on a server, and prints the result. */
import { once } from "node:events";
import { text as readText } from "node:stream/consumers";
import { printable } from "../../app/terminal.js";
import { PailError } from "../../core/errors.js";
import { parseTimeExpression, resolveTime } from "../../core/time.js";
import { DqlError, syntaxPosition } from "../../dql/errors.js";
import { toGrailResult } from "../../dql/result.js";
import { runQuery } from "../../dql/run.js";
import { verifyQuery } from "../../dql/verify.js";
import { request, type ServerConnection } from "../client.js";
import { type FileOptions, FileSource } from "./file-source.js";
import { type PrintableResult, type ResultFormat, renderResult } from "./print.js";

export interface DqlOptions extends ServerConnection, FileOptions {
  format?: ResultFormat;
  from?: string;
  to?: string;
  limit?: number;
  file?: string[];
}

/** The limits of a server protect its other users. Here, only the process's heap needs protecting. */
const LOCAL_LIMITS = {
  queryMilliseconds: Number.POSITIVE_INFINITY,
  dqlMemoryBytes: 1024 * 1024 * 1024,
  dqlResultRecords: 10_000_000,
  dqlResultBytes: 256 * 1024 * 1024,
};

const DQL_QUERY = `query Dql($query: String!, $from: Time, $to: Time, $timeZone: String, $limit: Int) {
  dql(query: $query, from: $from, to: $to, timezone: $timeZone, maxResultRecords: $limit) {
    records types metadata columns
  }
}`;

export async function runDqlCommand(
  argument: string,
  options: DqlOptions,
  { stdout, stderr }: Pick<NodeJS.Process, "stdout" | "stderr"> = process,
): Promise<void> {
  if (/^\S+\.dql$/i.test(argument))
    throw new Error(`The argument is the query itself. To run the query in a file, use: pail dql - < ${argument}`);
  const query = argument === "-" ? (await readText(process.stdin)).replace(/^\ufeff/, "") : argument;
  // Notices are printed last and to standard error, so that standard output holds only data.
  const notices: string[] = [];
  const needsServer = !options.file && verifyQuery(query).objects.length > 0;
  const result = await (needsServer ? runOnServer(query, options) : runLocally(query, options, notices)).catch(
    (error: unknown) => {
      throw pointingAtFault(error, query);
    },
  );
  for await (const text of renderResult(result, options.format, stdout.columns || 100))
    if (!stdout.write(text)) await once(stdout, "drain");
  for (const { message, syntaxPosition: position } of result.metadata.grail.notifications)
    notices.push(position ? `Line ${position.start.line}, column ${position.start.column}: ${message}` : message);
  if (result.records.length === 0 && options.format !== "json" && options.format !== "csv") {
    const { start, end } = result.metadata.grail.analysisTimeframe;
    notices.push(`The query gave no records. Its timeframe was ${start} to ${end}.`);
  }
  for (const notice of notices) stderr.write(`${printable(notice)}\n`);
}

async function runOnServer(query: string, options: DqlOptions): Promise<PrintableResult> {
  const { from, to, timeZone, limit } = options;
  return (await request<{ dql: PrintableResult }>(options, DQL_QUERY, { query, from, to, timeZone, limit })).dql;
}

async function runLocally(query: string, options: DqlOptions, notices: string[]): Promise<PrintableResult> {
  // A mistake in the query is reported before a large file is read.
  const [mistake] = verifyQuery(query).errors;
  if (mistake) throw mistake;
  const source = await FileSource.open(options.file ?? [], options);
  try {
    const survey = await source.survey();
    notices.push(...survey.notes);
    const now = Date.now();
    const [from, to] = [options.from, options.to].map((text) => resolveTime(parseTimeExpression(text), now));
    const result = await runQuery(query, source, {
      now: now * 1000,
      from: from ?? (survey.from === undefined ? undefined : Math.min(survey.from, to ?? survey.from)),
      to: to ?? (survey.to === undefined ? undefined : Math.max(survey.to, from ?? survey.to)),
      timezone: options.timeZone,
      maxResultRecords: options.limit,
      limits: LOCAL_LIMITS,
    });
    return { ...toGrailResult(result), columns: result.columns };
  } finally {
    source.close();
  }
}

/** Adds the faulty line of the query to an error's message, and underlines the fault. */
function pointingAtFault(error: unknown, query: string): unknown {
  if (!(error instanceof PailError)) return error;
  const position =
    error instanceof DqlError && error.span
      ? syntaxPosition(query, error.span)
      : (error.details.position as ReturnType<typeof syntaxPosition> | undefined);
  if (!position) return error;
  const { start, end } = position;
  const line = (query.split(/\r\n?|\n/)[start.line - 1] ?? "").replaceAll("\t", " ");
  const lastColumn = end.line === start.line ? end.column : line.length;
  const underline = " ".repeat(start.column - 1) + "^".repeat(Math.max(1, lastColumn - start.column + 1));
  return new Error(`Line ${start.line}, column ${start.column}: ${error.message}\n  ${line}\n  ${underline}`, {
    cause: error,
  });
}
