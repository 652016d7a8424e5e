/** The commands that choose, compute and rename fields. */
import { matchesTest } from "../../policy/access/match.js";
import { invalidParameter, itemsOf, plainValue } from "../check/arguments.js";
import { type Column, columnsOf, fieldNameOf } from "../check/columns.js";
import { FieldSet } from "../check/field-set.js";
import { compileExpression } from "../expressions/compile.js";
import type { Scope } from "../expressions/scope.js";
import { dqlLimitExceeded } from "../limits.js";
import type { Argument } from "../syntax/tree.js";
import { type Row, sizeOf } from "../values/value.js";
import type { ProcessingCommand, Stage } from "./command.js";

/** A row is measured whenever this much has been computed for it. */
const UNMEASURED_BYTES = 64 * 1024;

/** Sets the columns on each row in turn, so that one can use those before it. `keepsOthers` keeps the other fields. */
export function assignColumns(columns: readonly Column[], scope: Scope, keepsOthers: boolean): Stage {
  const { execution, fields } = scope;
  const outputFields = keepsOthers ? fields : new FieldSet(false);
  const assignments = columns.map(({ name, expression }) => {
    const { evaluate, type, likelyTypes } = compileExpression(expression, scope, name);
    fields.set(name, type, likelyTypes);
    outputFields.set(name, type, likelyTypes);
    return { name, evaluate };
  });
  const assign = (row: Row): Row => {
    const output: Row = keepsOthers ? row : new Map();
    let measuredAt = execution.computedBytes;
    for (const { name, evaluate } of assignments) {
      const value = evaluate(row);
      row.set(name, value);
      if (!keepsOthers) output.set(name, value);
      if (execution.computedBytes - measuredAt < UNMEASURED_BYTES) continue;
      measuredAt = execution.computedBytes;
      if (sizeOf(row) > execution.limits.dqlMemoryBytes)
        throw dqlLimitExceeded(execution.limits, "dqlMemoryBytes", "A record is too large");
    }
    return output;
  };
  return {
    fields: outputFields,
    reads: scope.reads,
    replacesFields: !keepsOthers,
    keepsRows: true,
    run: (input) => execution.transform(scope.prepare(input), assign),
  };
}

export const FIELDS: ProcessingCommand = {
  name: "fields",
  description: "Keeps only the given fields and expressions, in that order.",
  options: [],
  compile: (options, scope) => assignColumns(columnsOf(options.atLeastOne("a field")), scope, false),
};

export const FIELDS_ADD: ProcessingCommand = {
  name: "fieldsAdd",
  description: "Adds computed fields, or replaces those of the same name.",
  options: [],
  compile: (options, scope) => assignColumns(columnsOf(options.atLeastOne("an expression")), scope, true),
};

/** Drops the fields that are named or match a pattern, or all the others. */
function selectFields(args: readonly Argument[], scope: Scope, keepsMatches: boolean): Stage {
  const names = new Set<string>();
  const patterns: string[][] = [];
  for (const node of args.flatMap(itemsOf).map(plainValue)) {
    if (node.kind === "literal" && typeof node.value === "string") patterns.push(node.value.split(/\*+/));
    else names.add(fieldNameOf(node));
  }
  const isKept = (name: string): boolean =>
    (names.has(name) || matchesTest({ kind: "match", patterns }, name)) === keepsMatches;
  const { fields } = scope;
  const keepsOnlyNames = keepsMatches && patterns.length === 0;
  if (keepsMatches && fields.isOpen) for (const name of names) fields.types.set(name, fields.types.get(name));
  return {
    fields: new FieldSet(
      fields.isOpen,
      [...fields.types].filter(([name]) => isKept(name)),
    ),
    reads: keepsMatches ? names : new Set(),
    replacesFields: keepsOnlyNames,
    keepsRows: true,
    run: (input) =>
      scope.execution.transform(input, (row) => {
        for (const name of row.keys()) if (!isKept(name)) row.delete(name);
        return row;
      }),
  };
}

export const FIELDS_KEEP: ProcessingCommand = {
  name: "fieldsKeep",
  description: 'Keeps the fields that are named, or match a pattern such as `"k8s.*"`.',
  options: [],
  compile: (options, scope) => selectFields(options.atLeastOne("a field or a pattern"), scope, true),
};

export const FIELDS_REMOVE: ProcessingCommand = {
  name: "fieldsRemove",
  description: 'Removes the fields that are named, or match a pattern such as `"k8s.*"`.',
  options: [],
  compile: (options, scope) => selectFields(options.atLeastOne("a field or a pattern"), scope, false),
};

export const FIELDS_RENAME: ProcessingCommand = {
  name: "fieldsRename",
  description: "Renames fields, as in `fieldsRename new = old`.",
  options: [],
  compile(options, scope) {
    let types = scope.fields.types;
    const renames = columnsOf(options.atLeastOne("`new = old`")).map(({ name, expression }) => {
      if (expression.kind !== "field")
        throw invalidParameter("Write `new = old`, with the names of two fields.", expression.span);
      const { type } = compileExpression(expression, scope);
      types = renamed(types, expression.name, name, type);
      scope.fields.set(name, type);
      return { from: expression.name, to: name };
    });
    return {
      fields: new FieldSet(scope.fields.isOpen, types),
      reads: scope.reads,
      keepsRows: true,
      run: (input) =>
        scope.execution.transform(input, (row) =>
          renames.reduce((result, { from, to }) => renamed(result, from, to, null), row),
        ),
    };
  },
};

/** Renames an entry and keeps its place. If there is no such entry, the new name gets the value `absent`. */
function renamed<T>(entries: Map<string, T>, from: string, to: string, absent: T): Map<string, T> {
  if (!entries.has(from)) return new Map(entries).set(to, absent);
  const result = new Map<string, T>();
  for (const [name, value] of entries) if (name === from || name !== to) result.set(name === from ? to : name, value);
  return result;
}
