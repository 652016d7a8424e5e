/** Input variables: their types, and the files that give the root module's variables their values. */
import { posix } from "node:path";
import type { ConfigurationFiles } from "../evaluate/configuration-files.js";
import type { Attribute, Block, Expression } from "../syntax/ast.js";
import { parseJsonVariables } from "../syntax/json-file-parser.js";
import type { AttributeType, Type } from "../values/conversion.js";
import { EvaluationError } from "../values/errors.js";
import { asKey } from "../values/operands.js";
import { Text } from "../values/text.js";
import { Unknown } from "../values/unknown.js";
import type { Value } from "../values/value.js";
import { type BrokenFile, type ModuleLoader, rangeOf } from "./module-loader.js";

export interface RootVariables {
  values: Map<string, Attribute>;
  brokenFiles: BrokenFile[];
  /** The files of values in the root module's folder that Terraform reads only when it is told to. */
  unusedFiles: string[];
}

/** Reads the files in Terraform's order, in which a later value replaces an earlier one. */
export function loadRootVariables(
  files: ConfigurationFiles,
  loader: ModuleLoader,
  varFiles: readonly string[],
): RootVariables {
  const present = files
    .list(files.rootFolder)
    .filter(({ name, isFolder }) => !isFolder && /\.tfvars(\.json)?$/.test(name))
    .map(({ name }) => posix.join(files.rootFolder, name));
  const paths = [
    ...present.filter((path) => /(^|\/)terraform\.tfvars(\.json)?$/.test(path)),
    ...present.filter((path) => /\.auto\.tfvars(\.json)?$/.test(path)),
    ...varFiles,
  ];
  const unusedFiles = varFiles.length > 0 ? [] : present.filter((path) => !paths.includes(path));
  const variables: RootVariables = { values: new Map(), brokenFiles: [], unusedFiles };
  for (const path of paths)
    for (const [name, attribute] of loader.parseFile(path, parseJsonVariables, variables.brokenFiles)?.attributes ?? [])
      variables.values.set(name, attribute);
  return variables;
}

const ID_VARIABLE = /(account|environment|env|tenant)[_-]?(uu)?id$/i;

/**
 * The ids of the account and of its environments are usually kept out of the repository, and yet they often end up in
 * the keys of a `for_each`, which an unknown value would make unknown as a whole. A variable that is named like such an
 * id therefore gets a symbolic value: it is taken to be a string that differs from the other ids.
 */
export function symbolicIfId({ labels: [name = ""], attributes }: Block, value: Value): Value {
  const type = attributes.get("type")?.value;
  const isString = !type || (type.kind === "variable" && type.name === "string");
  const isOwnValue = value instanceof Unknown && value.label?.endsWith(`var.${name}`);
  return isString && isOwnValue && ID_VARIABLE.test(name) ? Text.ofSymbol(`(${value.label})`, value) : value;
}

/** Reads a type constraint, such as `map(object({ name = string, days = optional(number, 35) }))`. */
export function readType(expression: Expression, evaluate: (constant: Expression) => Value): Type {
  if (expression.kind === "parentheses") return readType(expression.inner, evaluate);
  if (expression.kind === "variable") {
    const { name } = expression;
    if (name === "any" || name === "string" || name === "number" || name === "bool") return { kind: name };
    if (name === "list" || name === "map") return { kind: name, element: { kind: "any" } };
  }
  const [argument] = expression.kind === "call" ? expression.args : [];
  if (expression.kind === "call" && argument) {
    const { name } = expression;
    if (name === "list" || name === "set" || name === "map")
      return { kind: name, element: readType(argument, evaluate) };
    if (name === "tuple" && argument.kind === "tuple")
      return { kind: name, elements: argument.items.map((item) => readType(item, evaluate)) };
    if (name === "object" && argument.kind === "object") {
      const attributes = argument.items.map(({ key, value }): AttributeType => {
        const [type, fallback] = value.kind === "call" && value.name === "optional" ? value.args : [];
        const attribute = { name: asKey(evaluate(key)), type: readType(type ?? value, evaluate) };
        return type ? { ...attribute, default: fallback ? evaluate(fallback) : null } : attribute;
      });
      return { kind: name, attributes };
    }
  }
  throw new EvaluationError("This is not a valid type.", "host-syntax", rangeOf(expression.span));
}
