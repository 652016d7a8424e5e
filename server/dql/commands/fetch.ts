/** The commands that start a query with records: `fetch` and `data`. */
import { quoted } from "../../core/errors.js";
import { invalidParameter, plainValue } from "../check/arguments.js";
import { FieldSet } from "../check/field-set.js";
import { DqlError } from "../errors.js";
import type { Batches } from "../execution.js";
import { constantOf } from "../expressions/compile.js";
import { runFetch } from "../plan/fetch.js";
import { storedTypes } from "../plan/rows.js";
import { fromJson, isArray, isRecord, type RecordValue, type Value } from "../values/value.js";
import { runStages, type StartingCommand } from "./command.js";
import { bucketsOption, integerOption, stringOption, TIMEFRAME_OPTIONS, timeframeOption } from "./options.js";

export const FETCH: StartingCommand = {
  name: "fetch",
  description: "Reads the records of a table, a view or a system object.",
  starts: true,
  options: [...TIMEFRAME_OPTIONS, "bucket", "samplingRatio", "scanLimitGBytes"],
  compile(options, scope) {
    const { execution, query } = scope;
    const node = plainValue(options.exactly("the name of a table")[0]);
    if (node.kind !== "field") throw invalidParameter("`fetch` takes the name of a table, such as `logs`.", node.span);
    const object = node.name;
    query.objects.add(object);
    const timeframe = timeframeOption(options, scope) ?? execution.defaultTimeframe;
    const buckets = bucketsOption(options, scope);
    const sampling = options.get("samplingRatio");
    if (sampling && integerOption(options, "samplingRatio", scope, 1) !== 1) {
      const message = "Pail does not sample. It reads every record, so `dt.system.sampling_ratio` is 1.";
      execution.notify({ severity: "WARNING", type: "SAMPLING_NOT_APPLIED", message, span: sampling.span });
    }
    const scanLimit = options.value("scanLimitGBytes");
    if (scanLimit && Number(constantOf(scanLimit, scope, "`scanLimitGBytes`", ["long", "double"])) >= 0) {
      const message = "Pail limits a query by time and memory, and does not apply `scanLimitGBytes`.";
      execution.notify({ severity: "INFO", type: "SCAN_LIMIT_NOT_APPLIED", message, span: scanLimit.span });
    }
    const fields = new FieldSet(true);
    fields.storedTypesOf = (name) => storedTypes(object, name);
    return {
      fields,
      timeframe,
      async *run(stages, rowLimit): Batches {
        const kind = await execution.source.kindOf(object);
        if (!kind) {
          const message = `There is no table or view ${quoted(object)}. \`fetch dt.system.data_objects\` lists those that you can read on a server.`;
          throw new DqlError("UNKNOWN_DATA_OBJECT", message, node.span, { name: object });
        }
        if (kind === "list" && buckets) throw invalidParameter(`${quoted(object)} has no buckets.`, node.span);
        yield* runFetch({ object, kind, timeframe, buckets }, stages, rowLimit, query);
      },
    };
  },
};

export const DATA: StartingCommand = {
  name: "data",
  description: "Gives the records that are written in the query, as `record(…)` or as JSON.",
  starts: true,
  options: ["json"],
  compile(options, scope) {
    const json = stringOption(options, "json", scope);
    if (json !== undefined) options.exactly();
    const records =
      json === undefined
        ? options
            .atLeastOne("records, or `json`")
            .map((item) => constantOf(plainValue(item), scope, "An argument of `data`", ["record"]) as RecordValue)
        : parseRecords(json, scope.execution.limits.dqlDepth);
    if (!records)
      throw invalidParameter(
        "`json` must be a JSON object, or an array of objects, that is not nested too deeply.",
        options.get("json")?.span ?? options.span,
      );
    return {
      fields: new FieldSet(true),
      run: (stages, rowLimit) => runStages([records.map((record) => new Map(record))], stages, rowLimit),
    };
  },
};

function parseRecords(json: string, maxDepth: number): readonly RecordValue[] | undefined {
  let parsed: unknown;
  try {
    parsed = JSON.parse(json);
  } catch {
    return undefined;
  }
  const isTooDeep = (value: unknown, depth: number): boolean =>
    typeof value === "object" &&
    value !== null &&
    (depth > maxDepth || Object.values(value).some((member) => isTooDeep(member, depth + 1)));
  const value: Value = isTooDeep(parsed, 1) ? null : fromJson(parsed);
  const records = isArray(value) ? value : [value];
  return records.every(isRecord) ? records : undefined;
}
