/** Names the column of an expression that was given no name. */
import { DqlError } from "../errors.js";
import { exportedFields, parsePattern } from "../patterns/syntax.js";
import type { Expression, ExpressionOf } from "../syntax/tree.js";
import { bindArguments } from "./arguments.js";
import { canonicalText } from "./canonical.js";
import { findSignature } from "./signatures.js";

export function defaultName(expression: Expression): string {
  if (expression.kind === "field") return expression.name;
  try {
    return (expression.kind === "call" ? nameOfCall(expression) : undefined) ?? canonicalText(expression);
  } catch (error) {
    // The fault is reported, with its position, when the call is compiled.
    if (error instanceof DqlError) return canonicalText(expression);
    throw error;
  }
}

/** Four functions name their column after what they read: `entityName(dt.entity.host)` is `dt.entity.host.name`. */
function nameOfCall(call: ExpressionOf<"call">): string | undefined {
  const signature = findSignature(call.name);
  if (!signature || !["entityName", "entityAttr", "parse", "parseAll"].includes(signature.name)) return undefined;
  const args = bindArguments(signature, call).map(([node]) => node);
  const [first, second] = args;
  if (signature.name.startsWith("entity")) {
    const view = stringOf(args.at(-1)) ?? (first?.kind === "field" ? first.name : undefined);
    const attribute = signature.name === "entityName" ? "name" : stringOf(second);
    return view && attribute && `${view}.${attribute}`;
  }
  const pattern = stringOf(second);
  if (pattern === undefined) return undefined;
  const fields = new Set(exportedFields(parsePattern(pattern)));
  if (fields.size === 1) return [...fields][0];
  return signature.name === "parse" ? "parsed_record" : "parsed_records";
}

function stringOf(node: Expression | undefined): string | undefined {
  return node?.kind === "literal" && typeof node.value === "string" ? node.value : undefined;
}
