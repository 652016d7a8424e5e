import type { Argument, Expression } from "../syntax/tree.js";
import { invalidParameter, plainValue, withoutBraces } from "./arguments.js";
import { defaultName } from "./default-name.js";

export interface Column {
  name: string;
  expression: Expression;
}

/** Reads a list of columns. Each is `expression`, `name = expression` or `expression, alias: name`, in braces or not. */
export function columnsOf(args: readonly Argument[]): Column[] {
  const columns: Column[] = [];
  for (const argument of args) {
    const { option, alias, value, span } = argument;
    if (option?.name === "alias") {
      const previous = columns.at(-1);
      const node = withoutBraces(value);
      const name = node.kind === "field" ? node.name : node.kind === "literal" ? node.value : undefined;
      if (!previous || typeof name !== "string")
        throw invalidParameter("`alias` takes a name, and follows the expression that it names.", span);
      previous.name = name;
      continue;
    }
    const expression = plainValue({ ...argument, alias: undefined });
    const found =
      expression.kind === "group"
        ? columnsOf(expression.items)
        : [{ name: alias?.name ?? defaultName(expression), expression }];
    if (alias && found.length !== 1) throw invalidParameter("One name cannot stand for several expressions.", span);
    for (const column of found) columns.push(alias ? { ...column, name: alias.name } : column);
  }
  return columns;
}

export function fieldNameOf(expression: Expression): string {
  if (expression.kind !== "field") throw invalidParameter("The name of a field is needed here.", expression.span);
  return expression.name;
}
