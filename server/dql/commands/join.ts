/** The commands that combine a query with a subquery. All but `append` hold the subquery's records in memory. */
import { invalidParameter, missingParameter, type Options, plainValue } from "../check/arguments.js";
import { columnsOf, fieldNameOf } from "../check/columns.js";
import { checkComparison } from "../check/comparison.js";
import { FieldSet } from "../check/field-set.js";
import type { Batches } from "../execution.js";
import { compileExpression } from "../expressions/compile.js";
import { type CompiledPipeline, type Evaluate, Scope } from "../expressions/scope.js";
import type { Expression } from "../syntax/tree.js";
import { groupKey } from "../values/compare.js";
import { type Row, sizeOf } from "../values/value.js";
import type { ProcessingCommand, Stage } from "./command.js";
import { keywordOption, stringOption } from "./options.js";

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
  /** `lookup` takes only the first match, and drops the fields that already have its prefix. */
  isLookup: boolean;
}

/** These two options only tell Grail how to run a join, and cannot change its result. */
function checkHints(options: Options): void {
  keywordOption(options, "executionOrder", ["auto", "leftFirst", "rightFirst"]);
  keywordOption(options, "broadcast", ["enabled", "disabled", "true", "false"]);
}

function chosenFields(options: Options, rightScope: Scope): { name: string; evaluate: Evaluate }[] | undefined {
  if (!options.get("fields")) return undefined;
  return columnsOf(options.items("fields")).map(({ name, expression }) => ({
    name,
    evaluate: compileExpression(expression, rightScope).evaluate,
  }));
}

function removePrefixed(entries: Map<string, unknown>, prefix: string): void {
  for (const name of entries.keys()) if (name.startsWith(prefix)) entries.delete(name);
}

function compileJoinKeys(
  keys: Join["keys"],
  scope: Scope,
  rightScope: Scope,
): { leftKeys: Evaluate[]; rightKeys: Evaluate[] } {
  const pairs = keys.map(([leftNode, rightNode]) => {
    const [left, right] = [compileExpression(leftNode, scope), compileExpression(rightNode, rightScope)];
    checkComparison(left, right, leftNode.span, scope.execution);
    return { left, right };
  });
  return { leftKeys: pairs.map(({ left }) => left.evaluate), rightKeys: pairs.map(({ right }) => right.evaluate) };
}

function compileJoin(join: Join, options: Options, scope: Scope): Stage {
  const { execution, fields } = scope;
  const subquery = subqueryOf(options, scope);
  const rightScope = new Scope(scope.query, subquery.fields.copy());
  const { leftKeys, rightKeys } = compileJoinKeys(join.keys, scope, rightScope);
  checkHints(options);

  const prefix = stringOption(options, "prefix", scope) ?? join.defaultPrefix;
  if (options.get("fields") && options.get("prefix"))
    throw invalidParameter("Give either `prefix` or `fields`.", options.span);
  const chosen = chosenFields(options, rightScope);
  const addedNames = chosen?.map(({ name }) => name) ?? [...subquery.fields.types.keys()].map((name) => prefix + name);
  const dropsPrefixed = join.isLookup && !chosen && prefix !== "";
  if (dropsPrefixed) removePrefixed(fields.types, prefix);
  if (!chosen && subquery.fields.isOpen) fields.openUnder(prefix);
  for (const name of addedNames) fields.set(name, undefined);
  const addedFields = (right: Row): Row =>
    new Map(
      chosen?.map(({ name, evaluate }) => [name, evaluate(right)]) ??
        [...right].map(([name, value]) => [prefix + name, value]),
    );

  return {
    fields,
    reads: scope.reads,
    keepsRows: join.isLookup,
    async *run(input): Batches {
      const rightRows = new Map<string | undefined, Row[]>();
      await execution.forEach(rightScope.prepare(subquery.run()), (row) => {
        const key = joinKey(rightKeys, row);
        const rows = rightRows.get(key) ?? [];
        if ((key === undefined && join.kind !== "outer") || (join.isLookup && rows.length > 0)) return;
        const added = addedFields(row);
        execution.reserve(sizeOf(added) + (key?.length ?? 0));
        rows.push(added);
        rightRows.set(key, rows);
      });
      const matched = new Set<Row[]>();
      yield* execution.transform(scope.prepare(input), function* (row) {
        const key = joinKey(leftKeys, row);
        if (dropsPrefixed) removePrefixed(row, prefix);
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
      { kind: "leftOuter", keys: [[source, target]], defaultPrefix: "lookup.", isLookup: true },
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
    const keys = keyPairsOf(options);
    const kind = keywordOption(options, "kind", ["inner", "leftOuter", "outer"]) ?? "inner";
    return compileJoin({ kind, keys, defaultPrefix: "right.", isLookup: false }, options, scope);
  },
};

export const JOIN_NESTED: ProcessingCommand = {
  name: "joinNested",
  description:
    "Adds an array of the subquery's records that have equal keys, as in `joinNested spans = [fetch spans], on: {id}`.",
  options: ["on", "fields", "executionOrder", "broadcast"],
  compile(options, scope) {
    const { execution } = scope;
    const [{ alias, value, span }] = options.exactly("a name and a subquery, as in `name = […]`");
    if (!alias || value.kind !== "subquery")
      throw invalidParameter("`joinNested` takes a name and a subquery, as in `name = […]`.", span);
    const subquery = scope.query.compileSubquery(value);
    const rightScope = new Scope(scope.query, subquery.fields.copy());
    const { leftKeys, rightKeys } = compileJoinKeys(keyPairsOf(options), scope, rightScope);
    const chosen = chosenFields(options, rightScope);
    checkHints(options);
    scope.fields.set(alias.name, "array");
    return {
      fields: scope.fields,
      reads: scope.reads,
      keepsRows: true,
      async *run(input): Batches {
        const matches = new Map<string | undefined, Row[]>();
        await execution.forEach(rightScope.prepare(subquery.run()), (row) => {
          const key = joinKey(rightKeys, row);
          if (key === undefined) return;
          const nested = chosen ? new Map(chosen.map(({ name, evaluate }) => [name, evaluate(row)])) : row;
          execution.reserve(sizeOf(nested) + key.length);
          const rows = matches.get(key) ?? [];
          rows.push(nested);
          matches.set(key, rows);
        });
        yield* execution.transform(scope.prepare(input), (row) =>
          row.set(alias.name, execution.checkSize(matches.get(joinKey(leftKeys, row)) ?? null)),
        );
      },
    };
  },
};

function keyPairsOf(options: Options): [Expression, Expression][] {
  const keys = options.items("on").map(plainValue).map(keyPairOf);
  if (keys.length === 0) throw missingParameter(options.owner, "`on`", options.span);
  return keys;
}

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
