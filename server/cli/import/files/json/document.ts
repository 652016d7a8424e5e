import { badInput, quoted } from "../../../../core/errors.js";
import { type Entry, MAX_RECORD_LENGTH, type Splitter, TOO_LONG } from "../entry.js";
import { parseObject } from "./value.js";

/**
 * Finds the records of a JSON text without holding it: the items of top-level arrays, and top-level objects.
 * With `recordsAt`, they are the items of the array under that key of the top-level object.
 */
export function splitDocument(recordsAt: string | undefined): Splitter {
  const wantedKey = recordsAt === undefined ? undefined : JSON.stringify(recordsAt);
  let line = 1;
  let depth = 0;
  /** The depth of the items of the array that is being read. */
  let listDepth: number | undefined;
  let inString = false;
  let escaped = false;
  /** The value that is being collected: a record, or a string in the wrapping object, which may be the key. */
  let open: { line: number; depth: number; text: string; isRecord: boolean } | undefined;
  let lastString = "";
  let found = false;

  function push(chunk: string): Entry[] {
    const entries: Entry[] = [];
    let start = 0;
    const close = (end: number): void => {
      if (!open) return;
      const text = open.text + chunk.slice(start, end);
      if (text.length > MAX_RECORD_LENGTH) throw tooLong(open.line);
      if (open.isRecord) entries.push(parseObject({ line: open.line, text: text.trimEnd() }));
      else lastString = text;
      open = undefined;
    };
    for (let index = 0; index < chunk.length; index++) {
      const char = chunk[index] as string;
      if (char === "\n") {
        // No string holds a line break, so a lost quote spoils one line and not the rest of the file.
        inString = escaped = false;
        if (open?.depth === depth) close(index);
        line++;
      } else if (inString) {
        inString = escaped || char !== '"';
        escaped = !escaped && char === "\\";
        if (!inString && open?.depth === depth) close(index + 1);
      } else if (char !== " " && char !== "\t" && char !== "\r" && char !== "\ufeff") {
        if (open?.depth === depth && (char === "," || (char === "]" && depth === listDepth))) close(index);
        if (!open) {
          start = index;
          begin(char);
        }
        if (char === '"') inString = true;
        else if (char === "{" || char === "[") depth++;
        else if ((char === "}" || char === "]") && depth > (open?.depth ?? 0) && --depth === open?.depth) {
          close(index + 1);
        }
      }
    }
    if (open) open.text += chunk.slice(start);
    if (open && open.text.length > MAX_RECORD_LENGTH) throw tooLong(open.line);
    return entries;
  }

  /** Looks at a character that lies in no record. */
  function begin(char: string): void {
    if (char === ",") return;
    const startsList = wantedKey === undefined ? depth === 0 : depth === 1 && lastString === wantedKey;
    if (char === "]" && depth === listDepth) {
      listDepth = undefined;
      lastString = "";
    } else if (char === "[" && listDepth === undefined && startsList) {
      listDepth = depth + 1;
      found = true;
    } else if (listDepth !== undefined || wantedKey === undefined || (depth === 0 && char !== "{")) {
      open = { line, depth, text: "", isRecord: true };
    } else if (char === '"' && depth === 1) {
      open = { line, depth, text: "", isRecord: false };
    }
  }

  function end(): Entry[] {
    const entries = push("\n");
    if (wantedKey !== undefined && !found)
      throw badInput(`There is no array under the key ${quoted(recordsAt ?? "")}.`);
    if (open) {
      const problem = "The file ends before this record does: it is cut short, or a bracket is missing.";
      entries.push({ line: open.line, text: open.text.trimEnd(), problem });
    } else if (depth > 0) {
      entries.push({ line: line - 1, text: "", problem: "The file ends before its closing bracket: it is cut short." });
    }
    return entries;
  }

  return { push, end };
}

function tooLong(line: number): Error {
  const advice = "A bracket may be missing. If this object wraps the records, name their key with --records-at.";
  return badInput(`${TOO_LONG} ${advice}`, { line });
}
