import type { Value } from "../syntax/ast.js";

/** Whether a value has no placeholder, so that its text is what a request is compared with. */
export function isLiteral(value: Value): boolean {
  return value.parts.every((part) => part.kind === "text");
}
