import { LEVEL_NAMES } from "../../../../policy/catalog/log-levels.js";
import { type AddNote, type FileFormat, isParsed, type ParsedEntry } from "../entry.js";
import { ACCESS_LOG } from "./access.js";
import type { LineFormat } from "./log-lines.js";
import { LOGFMT } from "./logfmt.js";
import { SYSLOG } from "./syslog.js";

/** The formats that split a log line into fields. They are never detected, because they change what `content` holds. */
export const LINE_FORMATS = { logfmt: LOGFMT, access: ACCESS_LOG, syslog: SYSLOG } satisfies Partial<
  Record<FileFormat, LineFormat>
>;

/** Suggests the format that fits at least four in five of a file's first lines. */
export function suggestLineFormat(sample: readonly ParsedEntry[], note: AddNote): void {
  for (const [name, format] of Object.entries(LINE_FORMATS)) {
    const fitting = sample.filter((source) => {
      const entry = format.parse(source);
      if (!isParsed(entry)) return false;
      // Any line that starts with a time could pass for syslog, so it needs a program's name, and a host that is no level.
      if (format === SYSLOG)
        return "syslog.appname" in entry.fields && !LEVEL_NAMES.has(`${entry.fields["host.name"]}`.toLowerCase());
      return Object.keys(entry.fields).length > 1;
    });
    if (fitting.length > 0 && fitting.length * 5 >= sample.length * 4) {
      note("format", `The lines were kept whole. --format ${name} would split them into fields.`);
      return;
    }
  }
}
