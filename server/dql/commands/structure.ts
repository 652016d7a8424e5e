/** The commands that take a value apart: `parse`, `expand` and `fieldsFlatten`. */
import { invalidParameter, plainValue } from "../check/arguments.js";
import { type Column, columnsOf, fieldNameOf } from "../check/columns.js";
import { defaultName } from "../check/default-name.js";
import { DqlError } from "../errors.js";
import { compileCondition, compileExpression, constantOf } from "../expressions/compile.js";
import { requireType, type Scope } from "../expressions/scope.js";
import { compilePattern } from "../patterns/compile.js";
import type { CompiledPattern } from "../patterns/pattern.js";
import type { Expression } from "../syntax/tree.js";
import { isArray, isRecord, type RecordValue, type Row } from "../values/value.js";
import type { ProcessingCommand } from "./command.js";
import { booleanOption, integerOption, stringOption } from "./options.js";

export const PARSE: ProcessingCommand = {
  name: "parse",
  description: "Matches a string against a DPL pattern, and adds the fields that the pattern exports.",
  options: ["preserveFieldsOnFailure", "parsingPrerequisite"],
  compile(options, scope) {
    const [textArgument, patternArgument] = options.exactly("an expression", "a pattern");
    const text = compileExpression(plainValue(textArgument), scope);
    requireType(text, ["string"], "The text to parse", textArgument.span);
    const pattern = patternOf(plainValue(patternArgument), scope);
    const preservesFields = booleanOption(options, "preserveFieldsOnFailure", scope);
    const prerequisiteNode = options.value("parsingPrerequisite");
    const prerequisite = prerequisiteNode && compileCondition(prerequisiteNode, scope);
    const keepsOldValues = preservesFields || prerequisite !== undefined;
    for (const { name, type } of pattern.fields) scope.fields.set(name, keepsOldValues ? undefined : type);
    const names = pattern.fields.map(({ name }) => name);
    const parse = (row: Row): Row => {
      const isSkipped = prerequisite !== undefined && prerequisite.evaluate(row) !== true;
      const input = isSkipped ? null : text.evaluate(row);
      const values = typeof input === "string" ? pattern.match(input) : null;
      for (let index = 0; index < names.length; index++) {
        const name = names[index] as string;
        if (values) row.set(name, values[index] ?? null);
        else if (!(preservesFields || isSkipped) || !row.has(name)) row.set(name, null);
      }
      return row;
    };
    return {
      fields: scope.fields,
      reads: new Set([...scope.reads, ...(keepsOldValues ? names : [])]),
      keepsRows: true,
      run: (input) => scope.execution.transform(scope.prepare(input), parse),
    };
  },
};

function patternOf(node: Expression, scope: Scope): CompiledPattern {
  const text = constantOf(node, scope, "The pattern", ["string"]) as string;
  try {
    return compilePattern(text, scope.execution);
  } catch (error) {
    if (!(error instanceof DqlError)) throw error;
    // A position in the pattern is only a position in the query if the string has no escapes.
    const quoteLength = (node.span.end - node.span.start - text.length) / 2;
    const start = node.span.start + quoteLength;
    const isVerbatim = node.kind === "literal" && node.isVerbatim;
    error.span =
      error.span && isVerbatim ? { start: start + error.span.start, end: start + error.span.end } : node.span;
    throw error;
  }
}

export const EXPAND: ProcessingCommand = {
  name: "expand",
  description: "Gives one record for each element of an array. An empty array gives none.",
  options: ["limit"],
  compile(options, scope) {
    const [column, extra] = columnsOf(options.atLeastOne("an array")) as [Column, Column?];
    if (extra) throw invalidParameter("`expand` takes one array.", extra.expression.span);
    const { evaluate } = compileExpression(column.expression, scope);
    const limit = integerOption(options, "limit", scope, 1) ?? Infinity;
    scope.fields.set(column.name, undefined);
    function* expand(row: Row): Generator<Row> {
      const value = evaluate(row);
      for (const element of isArray(value) ? value.slice(0, limit) : [value])
        yield new Map(row).set(column.name, element);
    }
    return {
      fields: scope.fields,
      reads: scope.reads,
      run: (input) => scope.execution.transform(scope.prepare(input), expand),
    };
  },
};

export const FIELDS_FLATTEN: ProcessingCommand = {
  name: "fieldsFlatten",
  description: "Adds the members of a record as fields.",
  options: ["prefix", "fields", "depth"],
  compile(options, scope) {
    const node = plainValue(options.exactly("a record")[0]);
    const record = compileExpression(node, scope);
    requireType(record, ["record"], "The argument of `fieldsFlatten`", node.span);
    const chosen =
      options.get("fields") &&
      columnsOf(options.items("fields")).map(({ name, expression }) => ({ name, member: fieldNameOf(expression) }));
    if (chosen && options.get("prefix")) throw invalidParameter("Give either `prefix` or `fields`.", options.span);
    const prefix = stringOption(options, "prefix", scope) ?? (chosen ? "" : `${defaultName(node)}.`);
    const depth = integerOption(options, "depth", scope, 1, 10) ?? 1;
    if (chosen) for (const { name } of chosen) scope.fields.set(name, undefined);
    else {
      scope.fields.openUnder(prefix);
    }
    const flatten = (row: Row): Row => {
      const value = record.evaluate(row);
      const members: Row = chosen ? new Map() : row;
      if (isRecord(value)) copyMembers(value, members, prefix, depth);
      for (const { name, member } of chosen ?? []) row.set(name, members.get(member) ?? null);
      return row;
    };
    return {
      fields: scope.fields,
      reads: scope.reads,
      keepsRows: true,
      run: (input) => scope.execution.transform(scope.prepare(input), flatten),
    };
  },
};

function copyMembers(record: RecordValue, target: Row, prefix: string, depth: number): void {
  for (const [name, value] of record) {
    if (depth > 1 && isRecord(value)) copyMembers(value, target, `${prefix}${name}.`, depth - 1);
    else target.set(prefix + name, value);
  }
}
