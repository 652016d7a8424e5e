import { isLineBreak } from "./lines.js";

/** Whether Terraform's `${` or `%{` stands at an offset. */
export function opensTemplate(text: string, offset: number): boolean {
  return text[offset + 1] === "{" && (text[offset] === "$" || text[offset] === "%");
}

/** Whether `$${` or `%%{` stands at an offset: Terraform writes out the last two characters. */
export function escapesTemplate(text: string, offset: number): boolean {
  return text[offset] === text[offset + 1] && opensTemplate(text, offset + 1);
}

/**
 * The offset after the `}` that closes the `${` or `%{` at `start`, if there is one.
 * An expression can hold braces and strings, and its strings more expressions.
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
