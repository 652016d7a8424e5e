import { badInput, quoted } from "../../../../core/errors.js";
import { type FileEntry, MAX_RECORD_LENGTH, RECORD_TOO_LONG, type Splitter } from "../entry.js";
import { parseObject } from "./value.js";

/**
 * Finds the records of a JSON document without holding the whole document in memory. It tracks only strings and the
 * depth of brackets, and hands the text of each record to `parseObject`.
 *
 * The records are the items of top-level arrays, and top-level objects. With `recordsAt`, they are the items of the
 * array under that key of the top-level object, or at that path of keys if `isPath` is true. Each of these inputs has the records {"a":1} and {"a":2}:
 *
 *   [{"a":1}, {"a":2}]
 *   {"a":1} {"a":2}
 *   {"total": 2, "data": [{"a":1}, {"a":2}]}     when recordsAt is "data"
 *   {"result": {"rows": [{"a":1}, {"a":2}]}}     when recordsAt is "result.rows"
 */
export function splitDocument(recordsAt: string | undefined, isPath = false): Splitter {
  /** Keys are compared as they are written, without their quotes. */
  const wantedKey = recordsAt === undefined ? undefined : JSON.stringify(recordsAt).slice(1, -1);
  /** For each open object on the way to the array, the path so far: `""` for the top-level object, then `result.`. */
  const prefixes = [""];
  let line = 1;
  let depth = 0;
  /** While the array of records is being read, this is the bracket depth of its items. */
  let itemDepth: number | undefined;
  let inString = false;
  let escaped = false;
  /**
   * The value whose text is being collected: a record, or a string in the wrapping object that may be the wanted key.
   */
  let current: { line: number; depth: number; text: string; isRecord: boolean } | undefined;
  let lastString = "";
  let foundArray = false;

  function push(chunk: string): FileEntry[] {
    const entries: FileEntry[] = [];
    let start = 0;
    const finishValue = (end: number): void => {
      if (!current) return;
      const text = current.text + chunk.slice(start, end);
      if (text.length > MAX_RECORD_LENGTH) throw tooLongError(current.line);
      if (current.isRecord) entries.push(parseObject({ line: current.line, text: text.trimEnd() }));
      else lastString = text.slice(1, -1);
      current = undefined;
    };
    for (let index = 0; index < chunk.length; index++) {
      const char = chunk[index] as string;
      if (char === "\n") {
        // A JSON string cannot contain a line break. Ending it here lets a missing quote spoil only one line.
        inString = escaped = false;
        if (current?.depth === depth) finishValue(index);
        line++;
      } else if (inString) {
        inString = escaped || char !== '"';
        escaped = !escaped && char === "\\";
        if (!inString && current?.depth === depth) finishValue(index + 1);
      } else if (char !== " " && char !== "\t" && char !== "\r" && char !== "\ufeff") {
        if (current?.depth === depth && (char === "," || (char === "]" && depth === itemDepth))) finishValue(index);
        if (!current) {
          start = index;
          handleOutsideValue(char);
        }
        if (char === '"') inString = true;
        else if (char === "{" || char === "[") depth++;
        else if ((char === "}" || char === "]") && depth > (current?.depth ?? 0) && --depth === current?.depth) {
          finishValue(index + 1);
        }
      }
    }
    if (current) current.text += chunk.slice(start);
    if (current && current.text.length > MAX_RECORD_LENGTH) throw tooLongError(current.line);
    return entries;
  }

  /** Handles a character outside any value being collected. It may start or end the array, or start a new value. */
  function handleOutsideValue(char: string): void {
    if (char === ",") return;
    const isOnPath = depth === prefixes.length;
    const path = `${prefixes.at(-1)}${lastString}`;
    const startsRecordArray = wantedKey === undefined ? depth === 0 : isOnPath && path === wantedKey;
    if (char === "]" && depth === itemDepth) {
      itemDepth = undefined;
      lastString = "";
    } else if (char === "[" && itemDepth === undefined && startsRecordArray) {
      itemDepth = depth + 1;
      foundArray = true;
    } else if (itemDepth !== undefined || wantedKey === undefined || (depth === 0 && char !== "{")) {
      current = { line, depth, text: "", isRecord: true };
    } else if (char === '"' && isOnPath) {
      current = { line, depth, text: "", isRecord: false };
    } else if (char === "{" && isOnPath && isPath && wantedKey.startsWith(`${path}.`)) {
      prefixes.push(`${path}.`);
    } else if (char === "}" && isOnPath && depth > 1) {
      prefixes.pop();
    }
  }

  function end(): FileEntry[] {
    const entries = push("\n");
    if (wantedKey !== undefined && !foundArray)
      throw badInput(`There is no array under the key ${quoted(recordsAt ?? "")}.`);
    if (current) {
      const problem = "The file ends in the middle of this record. The file is cut short, or a bracket is missing.";
      entries.push({ line: current.line, text: current.text.trimEnd(), problem });
    } else if (depth > 0) {
      entries.push({ line: line - 1, text: "", problem: "The file ends before its closing bracket: it is cut short." });
    }
    return entries;
  }

  return { push, end };
}

function tooLongError(line: number): Error {
  const advice =
    "A bracket may be missing. If this object wraps the records, name their key or dotted path with --records-at.";
  return badInput(`${RECORD_TOO_LONG} ${advice}`, { line });
}
