import { PailError, quoted } from "../../../core/errors.js";
import { checkJson } from "../../../core/storable.js";
import { type FileEntry, isParsed } from "./entry.js";

const MAX_DEPTH = 64;

/**
 * Marks an entry as bad if it is nested so deeply that later steps would overflow the stack. With `--raw`, which repairs
 * nothing, a character that cannot be stored makes it bad too.
 */
export function checkStorable(entry: FileEntry, raw: boolean | undefined): FileEntry {
  if (!isParsed(entry)) return entry;
  const { line, text, fields } = entry;
  let field = "";
  try {
    for (field in fields) {
      if (raw) {
        checkJson(field, "has a name that");
        checkJson(fields[field], "has a value that");
      } else if (isDeeperThan(fields[field], MAX_DEPTH)) {
        return { line, text, problem: `The field ${quoted(field)} has a value that is nested too deeply.` };
      }
    }
    return entry;
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    return { line, text, problem: `The field ${quoted(field)} ${error.message}` };
  }
}

function isDeeperThan(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((item) => isDeeperThan(item, depth - 1));
}
