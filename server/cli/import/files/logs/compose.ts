/**
 * Reads the JSON lines in the output of `docker compose logs`, which puts a container's name before each line:
 *
 *   web-1  | {"level":"info","msg":"paid"}
 *   web-1  | 2026-05-03T05:00:00.000000001Z {"level":"info","msg":"paid"}      with --timestamps
 *
 * Stored as text, such a line would show values that a fieldset hides. Lines that are not JSON stay whole.
 */
import { LEVEL_NAMES } from "../../../../policy/catalog/log-levels.js";
import { type FileEntry, isParsed, type SourceText } from "../entry.js";
import { parseObject } from "../json/value.js";

const SERVICE_FIELD = "docker.compose.service";
const REPLICA_FIELD = "docker.compose.replica";

/** A colour code, which Compose writes around the name unless it is given --no-color. */
const COLOR = String.raw`(?:\x1b\[[\d;]*m)*`;
const JSON_PREFIX = new RegExp(
  String.raw`^${COLOR}([a-z][\w.-]{0,127})( +)\|${COLOR} ${COLOR}(?:(\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-][\d:]+)) )?(?=\{\s*")`,
  "i",
);
const REPLICA_SUFFIX = /[-_](\d{1,4})$/;

/** Returns undefined unless the line has Compose's prefix and then starts like a JSON object. */
export function parseComposeJson(source: SourceText): FileEntry | undefined {
  const [prefix, name = "", padding = "", time] = JSON_PREFIX.exec(source.text) ?? [];
  if (prefix === undefined) return undefined;
  const replica = REPLICA_SUFFIX.exec(name)?.[1];
  // A container that has a name of its own has no number. Two spaces then tell it from a log such as `INFO | {…}`.
  if (replica === undefined && (padding.length < 2 || LEVEL_NAMES.has(name.toLowerCase()))) return undefined;
  const entry = parseObject({ line: source.line, text: source.text.slice(prefix.length) });
  if (!isParsed(entry)) return { ...entry, text: source.text };
  entry.fields[SERVICE_FIELD] ??= name.replace(REPLICA_SUFFIX, "");
  if (replica !== undefined) entry.fields[REPLICA_FIELD] ??= Number(replica);
  return { ...entry, text: source.text, time };
}

export function isComposeJsonLine(text: string): boolean {
  const entry = parseComposeJson({ line: 0, text });
  return entry !== undefined && isParsed(entry);
}
