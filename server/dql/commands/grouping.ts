/**
 * What `summarize`, `makeTimeseries` and `timeseries` share. Each compiles to two stages. The first groups the rows,
 * and puts the result of each aggregate in a field of its own. The second computes the columns from those fields. So
 * `summarize rate = countIf(failed) / count(), by: {host}` runs like this:
 *
 *   summarize #0 = countIf(failed), #1 = count(), by: {host} | fields host, rate = #0 / #1
 */
import { quoted } from "../../core/errors.js";
import { invalidParameter, type Options } from "../check/arguments.js";
import { type Column, columnsOf } from "../check/columns.js";
import { FieldSet } from "../check/field-set.js";
import { DqlError } from "../errors.js";
import type { Batches, Execution } from "../execution.js";
import { compileExpression } from "../expressions/compile.js";
import { type CompiledExpression, Scope } from "../expressions/scope.js";
import type { Expression, ExpressionOf } from "../syntax/tree.js";
import { groupKey, sortOrder } from "../values/compare.js";
import { type Row, sizeOf, type TypeName, type Value } from "../values/value.js";
import type { Stage } from "./command.js";
import { assignColumns } from "./fields.js";
import { sortWithPauses } from "./sort.js";

export type GroupKey = Column & CompiledExpression;

export function compileKeys(options: Options, scope: Scope): GroupKey[] {
  return columnsOf(options.items("by")).map((column) => ({
    ...column,
    ...compileExpression(column.expression, scope),
  }));
}

/** The field that holds an aggregate's result between the two stages. No query has a reason to use such a name. */
function resultField(index: number): string {
  return `\0${index}`;
}

/**
 * Compiles the second stage. `leading` are the fields that come before the columns. `compileAggregate` is offered each
 * call in the columns, and returns what is known about its result if it is an aggregate.
 */
export function compileResultStage(
  options: Options,
  scope: Scope,
  leading: readonly { name: string; type?: TypeName }[],
  compileAggregate: (call: ExpressionOf<"call">) => Pick<CompiledExpression, "type" | "isIterative"> | undefined,
): Stage {
  const columns = columnsOf(options.atLeastOne("an aggregate, such as `count()`"));
  const resultScope = new Scope(
    scope.query,
    new FieldSet(
      false,
      leading.map(({ name, type }) => [name, type]),
    ),
  );
  let count = 0;
  resultScope.rewrite = (node) => {
    if (node.kind === "field" && !resultScope.fields.mayHave(node.name)) {
      const message = `The field ${quoted(node.name)} must be inside an aggregate, or among the groups, as in \`by: {a, b}\`.`;
      throw new DqlError("FIELD_DOES_NOT_EXIST", message, node.span, { name: node.name });
    }
    const aggregate = node.kind === "call" ? compileAggregate(node) : undefined;
    if (!aggregate) return undefined;
    const field: Expression = { kind: "field", name: resultField(count++), span: node.span };
    resultScope.fields.set(field.name, aggregate.isIterative ? "array" : aggregate.type);
    return aggregate.isIterative ? { kind: "iterate", target: field, span: node.span } : field;
  };
  const kept = leading.map(({ name }): Column => ({ name, expression: { kind: "field", name, span: options.span } }));
  const stage = assignColumns([...kept, ...columns], resultScope, false);
  if (count === 0)
    throw invalidParameter(`\`${options.owner}\` needs an aggregate, such as \`count()\`.`, options.span);
  return stage;
}

/** The groups of a stage, each with the state of its aggregates. */
export class Groups<State> {
  readonly #groups = new Map<Value, { keys: Value[]; state: State }>();

  /** `stateBytes` estimates the memory that a new state takes. */
  constructor(
    readonly keys: readonly GroupKey[],
    readonly execution: Execution,
    readonly stateBytes: number,
    readonly createState: () => State,
  ) {}

  get size(): number {
    return this.#groups.size;
  }

  stateOfRow(row: Row): State {
    return this.stateOf(this.keys.map(({ evaluate }) => evaluate(row)));
  }

  stateOf(keys: Value[]): State {
    const id = identityOf(keys);
    let group = this.#groups.get(id);
    if (!group) {
      this.execution.reserve(2 * sizeOf(keys) + this.stateBytes);
      group = { keys, state: this.createState() };
      this.#groups.set(id, group);
    } else preferLongs(group.keys, keys);
    return group.state;
  }

  /** Gives a row for each group, in the order of the keys. `resultsOf` may return undefined to leave a group out. */
  async *rows(resultsOf: (state: State) => Value[] | undefined, leading: readonly [string, Value][] = []): Batches {
    const groups = await sortWithPauses(
      [...this.#groups.values()],
      (left, right) => sortOrder(left.keys, right.keys),
      this.execution,
    );
    let batch: Row[] = [];
    for (const { keys, state } of groups) {
      if (this.execution.shouldPause()) await this.execution.pause();
      const results = resultsOf(state);
      if (!results) continue;
      const row: Row = new Map(leading);
      for (const [index, { name }] of this.keys.entries()) row.set(name, keys[index] ?? null);
      for (const [index, result] of results.entries()) row.set(resultField(index), result);
      if (batch.push(row) < 100) continue;
      yield batch;
      batch = [];
    }
    yield batch;
  }
}

/** 1 and 1.0 are in one group. Its key is then the long, whichever of them came first. */
export function preferLongs(groupKeys: Value[], equalKeys: readonly Value[]): void {
  for (let index = 0; index < equalKeys.length; index++) {
    const key = equalKeys[index];
    if (typeof key === "bigint") groupKeys[index] = key;
  }
}

/** A key for a Map. A single string, which is the usual case, serves as its own key unless it could be mistaken. */
function identityOf(keys: readonly Value[]): Value {
  const [first] = keys;
  if (keys.length === 1 && typeof first === "string" && !first.startsWith("\0")) return first;
  let identity = "\0";
  for (const key of keys) identity += groupKey(key);
  return identity;
}
