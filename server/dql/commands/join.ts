/** The commands that combine a query with a subquery. `join` and `lookup` hold the subquery's records in memory. */
import { invalidParameter, missingParameter, type Options, plainValue } from "../check/arguments.js";
import { columnsOf, fieldNameOf } from "../check/columns.js";
import { FieldSet } from "../check/field-set.js";
import type { Batches } from "../execution.js";
import { compileExpression } from "../expressions/compile.js";
import { type CompiledPipeline, type Evaluate, Scope } from "../expressions/scope.js";
import type { Expression } from "../syntax/tree.js";
import { groupKey } from "../values/compare.js";
import { type Row, sizeOf } from "../values/value.js";
import type { ProcessingCommand, Stage } from "./command.js";
import { booleanOption, keywordOption, stringOption } from "./options.js";

function subqueryOf(options: Options, scope: Scope): CompiledPipeline {
  const node = plainValue(options.exactly("a subquery in `[…]`")[0]);
  if (node.kind !== "subquery") throw invalidParameter(`\`${options.owner}\` takes a subquery in \`[…]\`.`, node.span);
  return scope.query.compileSubquery(node);
}

export const APPEND: ProcessingCommand = {
  name: "append",
  description: "Adds the records of a subquery.",
  options: [],
  compile(options, scope) {
    const subquery = subqueryOf(options, scope);
    const [first, second] = [scope.fields, subquery.fields];
    const names = [...first.types.keys(), ...second.types.keys()];
    return {
      fields: new FieldSet(
        first.isOpen || second.isOpen,
        names.map((name) => [
          name,
          first.types.get(name) === second.types.get(name) ? first.types.get(name) : undefined,
        ]),
      ),
      reads: scope.reads,
      async *run(input, rowLimit): Batches {
        yield* input;
        yield* subquery.run(rowLimit);
      },
    };
  },
};

interface Join {
  kind: "inner" | "leftOuter" | "outer";
  /** The pairs of expressions, on the query's and the subquery's records, that must be equal. */
  keys: readonly (readonly [left: Expression, right: Expression])[];
  defaultPrefix: string;
  firstMatchOnly: boolean;
}

function compileJoin(join: Join, options: Options, scope: Scope): Stage {
  const { execution, fields } = scope;
  const subquery = subqueryOf(options, scope);
  const rightScope = new Scope(scope.query, subquery.fields.copy());
  const leftKeys = join.keys.map(([left]) => compileExpression(left, scope).evaluate);
  const rightKeys = join.keys.map(([, right]) => compileExpression(right, rightScope).evaluate);
  // These two only tell Grail how to run the join, and cannot change its result.
  keywordOption(options, "executionOrder", ["auto", "leftFirst", "rightFirst"]);
  booleanOption(options, "broadcast", scope);

  const prefix = stringOption(options, "prefix", scope) ?? join.defaultPrefix;
  if (options.get("fields") && options.get("prefix"))
    throw invalidParameter("Give either `prefix` or `fields`.", options.span);
  const chosen =
    options.get("fields") &&
    columnsOf(options.items("fields")).map(({ name, expression }) => ({
      name,
      ...compileExpression(expression, rightScope),
    }));
  const addedNames = chosen?.map(({ name }) => name) ?? [...subquery.fields.types.keys()].map((name) => prefix + name);
  if (!chosen && subquery.fields.isOpen) {
    fields.isOpen = true;
    for (const name of fields.types.keys()) if (name.startsWith(prefix)) fields.types.set(name, undefined);
  }
  for (const name of addedNames) fields.types.set(name, undefined);
  const addedFields = (right: Row): Row =>
    new Map(
      chosen?.map(({ name, evaluate }) => [name, evaluate(right)]) ??
        [...right].map(([name, value]) => [prefix + name, value]),
    );

  return {
    fields,
    reads: scope.reads,
    keepsRows: join.firstMatchOnly,
    async *run(input): Batches {
      const rightRows = new Map<string | undefined, Row[]>();
      await execution.forEach(rightScope.prepare(subquery.run()), (row) => {
        const key = joinKey(rightKeys, row);
        const rows = rightRows.get(key) ?? [];
        if ((key === undefined && join.kind !== "outer") || (join.firstMatchOnly && rows.length > 0)) return;
        const added = addedFields(row);
        execution.reserve(sizeOf(added) + (key?.length ?? 0));
        rows.push(added);
        rightRows.set(key, rows);
      });
      const matched = new Set<Row[]>();
      yield* execution.transform(scope.prepare(input), function* (row) {
        const key = joinKey(leftKeys, row);
        const matches = key === undefined ? undefined : rightRows.get(key);
        if (matches) {
          matched.add(matches);
          for (const added of matches) yield new Map([...row, ...added]);
        } else if (join.kind !== "inner") {
          for (const name of addedNames) if (!row.has(name)) row.set(name, null);
          yield row;
        }
      });
      if (join.kind === "outer") for (const rows of rightRows.values()) if (!matched.has(rows)) yield rows;
    },
  };
}

/** Returns undefined if a part of the key is null, since null matches nothing. */
function joinKey(parts: readonly Evaluate[], row: Row): string | undefined {
  const values = parts.map((part) => part(row));
  return values.includes(null) ? undefined : values.map(groupKey).join("");
}

export const LOOKUP: ProcessingCommand = {
  name: "lookup",
  description: "Adds the fields of the subquery's first record whose `lookupField` equals this record's `sourceField`.",
  options: ["sourceField", "lookupField", "prefix", "fields", "executionOrder", "broadcast"],
  compile(options, scope) {
    const [source, target] = [options.value("sourceField"), options.value("lookupField")];
    if (!source || !target) throw missingParameter("lookup", "`sourceField` and `lookupField`", options.span);
    return compileJoin(
      { kind: "leftOuter", keys: [[source, target]], defaultPrefix: "lookup.", firstMatchOnly: true },
      options,
      scope,
    );
  },
};

export const JOIN: ProcessingCommand = {
  name: "join",
  description:
    "Combines each record with the subquery's records that have equal keys, as in `on: {id}` or `on: {left[a] == right[b]}`.",
  options: ["on", "kind", "prefix", "fields", "executionOrder", "broadcast"],
  compile(options, scope) {
    const keys = options.items("on").map(plainValue).map(keyPairOf);
    if (keys.length === 0) throw missingParameter("join", "`on`", options.span);
    const kind = keywordOption(options, "kind", ["inner", "leftOuter", "outer"]) ?? "inner";
    return compileJoin({ kind, keys, defaultPrefix: "right.", firstMatchOnly: false }, options, scope);
  },
};

function keyPairOf(condition: Expression): [Expression, Expression] {
  if (condition.kind === "field") return [condition, condition];
  if (condition.kind === "binary" && condition.operator === "==") {
    const sideOf = (side: string): Expression | undefined =>
      withoutSide(condition.left, side) ?? withoutSide(condition.right, side);
    const [left, right] = [sideOf("left"), sideOf("right")];
    if (left && right) return [left, right];
  }
  throw invalidParameter("A condition of `join` is the name of a field, or `left[a] == right[b]`.", condition.span);
}

/** Turns `left[a][b]` into `a[b]`. Returns undefined if the expression is about the other side. */
function withoutSide(node: Expression, side: string): Expression | undefined {
  if (node.kind !== "index") return undefined;
  if (node.target.kind === "field")
    return node.target.name.toLowerCase() === side
      ? { kind: "field", name: fieldNameOf(node.index), span: node.index.span }
      : undefined;
  const target = withoutSide(node.target, side);
  return target && { ...node, target };
}
