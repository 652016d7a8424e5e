/** The shape of a command's entry, and of the stages that a command compiles to. */
import type { PageOrder } from "../../query/page.js";
import type { Options } from "../check/arguments.js";
import type { FieldSet } from "../check/field-set.js";
import type { Batches } from "../execution.js";
import type { Scope } from "../expressions/scope.js";
import type { Expression } from "../syntax/tree.js";
import type { Timeframe, Value } from "../values/value.js";

/** One step of a query, which turns a stream of rows into another. */
export interface Stage {
  /** The fields of its output. */
  fields: FieldSet;
  /** The fields of its input that it looks at. */
  reads: ReadonlySet<string>;
  /** It also looks at fields that it does not name. */
  readsAll?: boolean;
  /** No field of the input gets through, except by way of `reads`. */
  replacesFields?: boolean;
  /** It gives one row for each row, in the same order. */
  keepsRows?: boolean;
  /** What it does, in terms that the planner can hand to the store. */
  operation?: Operation;
  /** `rowLimit` is the most rows that later stages will read. */
  run(input: Batches, rowLimit: number): Batches;
}

export type Operation =
  | { kind: "filter"; condition: Expression; dropsMatches: boolean }
  | { kind: "sortByTime"; order: PageOrder }
  | { kind: "limit"; count: number }
  | GroupingOperation;

export interface GroupingOperation {
  kind: "grouping";
  keys: readonly Expression[];
  aggregates: readonly { name: string; args: readonly Expression[][] }[];
  /** For a series: the time range, and the length of the slots into which it is divided. */
  slots?: { start: bigint; end: bigint; interval: bigint };
  /** Makes the stage's output from groups that the store has computed. */
  finish(groups: readonly ComputedGroup[]): Batches;
}

export interface ComputedGroup {
  keys: Value[];
  /** The start of the slot, for a series. */
  time?: bigint;
  results: Value[];
}

/** The first command of a query. It is given the later stages, so that it can hand some of them to the store. */
export interface Start {
  fields: FieldSet;
  timeframe?: Timeframe;
  run(stages: readonly Stage[], rowLimit: number): Batches;
}

interface CommandEntry {
  name: string;
  description: string;
  /** The names of its optional arguments. */
  options: readonly string[];
}

export interface StartingCommand extends CommandEntry {
  starts: true;
  compile(options: Options, scope: Scope): Start;
}

export interface ProcessingCommand extends CommandEntry {
  starts?: false;
  /** `scope.fields` is a copy of the input's fields, which the command may change. */
  compile(options: Options, scope: Scope, timeframe: Timeframe | undefined): Stage | Stage[];
}

export type CommandDefinition = StartingCommand | ProcessingCommand;

/** The most rows that the stages will read from their input, if `rowLimit` rows are read from their output. */
export function inputLimit(stages: readonly Stage[], rowLimit: number): number {
  return stages.reduceRight(
    (limit, { operation, keepsRows }) =>
      operation?.kind === "limit" ? Math.min(limit, operation.count) : keepsRows ? limit : Infinity,
    rowLimit,
  );
}

export function runStages(input: Batches, stages: readonly Stage[], rowLimit: number): Batches {
  return stages.reduce(
    (stream, stage, index) => stage.run(stream, inputLimit(stages.slice(index + 1), rowLimit)),
    input,
  );
}
