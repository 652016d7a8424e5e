/** Recognises Terraform's template syntax, which can appear in a policy that is written inside a Terraform file. */
import { isLineBreak } from "./lines.js";

/** Whether Terraform's `${` or `%{` starts at an offset. */
export function opensTemplate(text: string, offset: number): boolean {
  return text[offset + 1] === "{" && (text[offset] === "$" || text[offset] === "%");
}

/** Whether `$${` or `%%{` starts at an offset. These are Terraform's escapes for a literal `${` and `%{`. */
export function escapesTemplate(text: string, offset: number): boolean {
  return text[offset] === text[offset + 1] && opensTemplate(text, offset + 1);
}

/**
 * Returns the offset after the `}` that closes the `${` or `%{` at `start`, or undefined if it is never closed. An
 * expression can contain braces and strings, and those strings can contain more expressions, so the function keeps a
 * stack of the closing characters that it is waiting for.
 */
export function templateEnd(text: string, start: number, withinLine = false): number | undefined {
  const closers = ["}"];
  for (let offset = start + 2; offset < text.length; offset++) {
    const char = text[offset];
    const inString = closers.at(-1) === '"';
    if (isLineBreak(char) && (withinLine || inString)) return undefined;
    if (char === closers.at(-1)) {
      closers.pop();
      if (closers.length === 0) return offset + 1;
    } else if (!inString) {
      if (char === "{") closers.push("}");
      else if (char === '"') closers.push('"');
    } else if (char === "\\" && !isLineBreak(text[offset + 1])) {
      offset++;
    } else if (escapesTemplate(text, offset)) {
      offset += 2;
    } else if (opensTemplate(text, offset)) {
      closers.push("}");
      offset++;
    }
  }
  return undefined;
}
