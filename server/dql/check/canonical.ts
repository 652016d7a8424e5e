/**
 * The canonical text of expressions and queries, which is also the default name of most columns. For example,
 * `IN(t,"a","b")  and x>true` becomes `in(t, {"a", "b"}) AND x > TRUE`.
 */
import { DqlError } from "../errors.js";
import {
  type Argument,
  type Expression,
  type ExpressionOf,
  type Pipeline,
  PRECEDENCE,
  RESERVED_WORDS,
} from "../syntax/tree.js";
import { bindArguments } from "./arguments.js";
import { findSignature } from "./signatures.js";

export function canonicalQuery({ commands }: Pipeline, separator = "\n| "): string {
  return commands.map(({ name, args }) => `${name} ${argumentsText(args)}`.trimEnd()).join(separator);
}

/** `floor` is the precedence below which the expression needs parentheses. */
export function canonicalText(node: Expression, floor = 0): string {
  const enclose = (precedence: number, text: string): string => (precedence < floor ? `(${text})` : text);
  switch (node.kind) {
    case "literal":
      if (typeof node.value === "string") return JSON.stringify(node.value);
      if (typeof node.value === "number") return String(node.value).replace(/^-?\d+$/, "$&.0");
      return String(node.value).toUpperCase();
    case "duration":
      return `${node.count}${node.unit}`;
    case "field":
      return nameText(node.name);
    case "variable":
      return `$${node.name}`;
    case "call":
      return callText(node);
    case "unary":
      return node.operator === "-"
        ? enclose(PRECEDENCE.negation, `-${canonicalText(node.operand, PRECEDENCE.negation)}`)
        : enclose(PRECEDENCE.not, `NOT ${canonicalText(node.operand, PRECEDENCE.not)}`);
    case "binary": {
      const precedence = PRECEDENCE[node.operator];
      const [left, right] = [canonicalText(node.left, precedence), canonicalText(node.right, precedence + 1)];
      return enclose(precedence, `${left} ${node.operator.toUpperCase()} ${right}`);
    }
    case "align": {
      const operand = node.operand ? canonicalText(node.operand, PRECEDENCE["@"]) : "";
      return enclose(PRECEDENCE["@"], `${operand}@${node.factor ?? ""}${node.unit}${node.weekday ?? ""}`);
    }
    case "index":
      return `${canonicalText(node.target, Infinity)}[${canonicalText(node.index)}]`;
    case "iterate":
      return `${canonicalText(node.target, Infinity)}[]`;
    case "group":
      return `{${argumentsText(node.items)}}`;
    case "subquery":
      return `[${canonicalQuery(node.pipeline, " | ")}]`;
  }
}

function callText(call: ExpressionOf<"call">): string {
  const signature = findSignature(call.name);
  let bound: Expression[][] | undefined;
  try {
    bound = signature && bindArguments(signature, call);
  } catch (error) {
    // `record` and the aggregates of a series take arguments that no signature lists. They keep their written order.
    if (!(error instanceof DqlError)) throw error;
  }
  if (!signature || !bound) return `${signature?.name ?? call.name}(${argumentsText(call.args)})`;
  const requiredCount = signature.parameters.filter(({ optional }) => !optional).length;
  const [values, options]: [string[], string[]] = [[], []];
  for (const [index, { name, optional, repeated }] of signature.parameters.entries()) {
    const texts = (bound[index] ?? []).map((expression) => canonicalText(expression));
    if (texts.length === 0) continue;
    if (repeated) values.push(texts.length > 1 && requiredCount > 1 ? `{${texts.join(", ")}}` : texts.join(", "));
    else if (optional || signature.name === "timeframe") options.push(`${name}:${texts[0]}`);
    else values.push(...texts);
  }
  // Grail writes the options of this one function first, if it has several patterns.
  const parts =
    signature.name === "matchesValue" && bound[1]?.length !== 1 ? [...options, ...values] : [...values, ...options];
  return `${signature.name}(${parts.join(", ")})`;
}

function argumentsText(args: readonly Argument[]): string {
  const textOf = ({ option, alias, value, direction }: Argument): string =>
    `${option ? `${nameText(option.name)}:` : ""}${alias ? `${nameText(alias.name)} = ` : ""}${canonicalText(value)}${direction ? ` ${direction}` : ""}`;
  return args.map(textOf).join(", ");
}

function nameText(name: string): string {
  const isBare = /^[A-Za-z_][\w.]*$/.test(name) && !RESERVED_WORDS.has(name.toLowerCase());
  return isBare ? name : `\`${name.replace(/[`\\]/g, "\\$&")}\``;
}
