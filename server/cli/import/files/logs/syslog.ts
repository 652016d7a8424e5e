/**
 * Splits a syslog line into fields, and keeps only its message in `content`. It reads RFC 5424, and RFC 3164 as it is
 * sent or as it is written to a file, where the priority is missing and the time may be in RFC 3339:
 *
 *   <165>1 2026-05-03T05:00:00Z web1 shop 812 PAY [order id="7"] paid
 *   May  3 05:00:00 web1 shop[812]: paid
 */
import type { EntryFields, FileEntry, SourceText } from "../entry.js";
import type { LineFormat } from "./log-lines.js";
import { uniqueName } from "./logfmt.js";

const PARAMETER = ' ([^\\s="\\]]+)="((?:[^"\\\\]|\\\\.)*)"';
const ELEMENT = `\\[([^\\s="\\]]+)((?:${PARAMETER})*)\\]`;
const RFC_5424 = new RegExp(
  "^(?:\\d+ )?<(?<priority>\\d{1,3})>1 (?<time>\\S+) (?<host>\\S+) (?<app>\\S+) (?<process>\\S+) (?<messageId>\\S+) " +
    `(?<data>-|(?:${ELEMENT})+)(?:(?: \\ufeff?|(?=\\n))(?<message>.*))?$`,
  "s",
);
const RFC_3164 = new RegExp(
  "^(?:<(?<priority>\\d{1,3})>)?" +
    "(?<time>[A-Z][a-z]{2} {1,2}\\d\\d?(?: \\d{4})? \\d\\d:\\d\\d:\\d\\d(?:\\.\\d+)?(?: (?:19|20)\\d\\d(?= ))?|\\d{4}-\\d\\d-\\d\\dT\\S+)" +
    "(?: (?<host>[^\\s[]*[^\\s:[\\]])(?= |$))?" +
    "(?: +(?:(?<app>[^\\s:[\\]]+)|(?<appWithSpaces>[^\\n:[\\]]{1,48})(?=\\[\\d+\\]))(?:\\[(?<process>[^\\s\\]]+)\\]:?|:)(?= |$))?(?: (?<message>.*))?$",
  "s",
);
const MAX_PRIORITY = 191;
const SEVERITIES = ["emerg", "alert", "crit", "err", "warning", "notice", "info", "debug"];
const FACILITIES = [
  ...["kern", "user", "mail", "daemon", "auth", "syslog", "lpr", "news", "uucp", "cron", "authpriv", "ftp", "ntp"],
  ...["audit", "alert", "clock", "local0", "local1", "local2", "local3", "local4", "local5", "local6", "local7"],
];

export const SYSLOG: LineFormat = { startsRecord: (text) => matchSyslog(text) !== undefined, parse: parseSyslogLine };

function matchSyslog(text: string): Record<string, string | undefined> | undefined {
  // A line of RFC 5424 that is malformed cannot match RFC 3164, in which the time follows the priority directly.
  const parts = (RFC_5424.exec(text) ?? RFC_3164.exec(text))?.groups;
  return Number(parts?.priority) > MAX_PRIORITY ? undefined : parts;
}

function parseSyslogLine(source: SourceText): FileEntry {
  const parts = matchSyslog(source.text);
  if (!parts) return { ...source, problem: "This line is not syslog as RFC 3164 or RFC 5424 describes it." };
  const priority = Number(parts.priority);
  const header = {
    "host.name": parts.host,
    "syslog.appname": parts.app ?? parts.appWithSpaces,
    "syslog.proc_id": parts.process,
    "syslog.message_id": parts.messageId,
    "syslog.facility": FACILITIES[Math.floor(priority / 8)],
    "syslog.severity": SEVERITIES[priority % 8],
  };
  const fields: EntryFields = {};
  for (const [name, value] of Object.entries(header)) if (value !== undefined && value !== "-") fields[name] = value;
  addStructuredData(parts.data ?? "", fields);
  if (parts.message) fields.content = parts.message;
  return { ...source, fields, time: parts.time };
}

function addStructuredData(data: string, fields: EntryFields): void {
  const copies = new Map<string, number>();
  for (const [, id, parameters = ""] of data.matchAll(new RegExp(ELEMENT, "gs"))) {
    const prefix = `syslog.structured_data.${id}`;
    if (parameters === "") fields[uniqueName(prefix, fields, copies)] = "";
    for (const [, name, value = ""] of parameters.matchAll(new RegExp(PARAMETER, "gs")))
      fields[uniqueName(`${prefix}.${name}`, fields, copies)] = value.replace(/\\(["\\\]])/g, "$1");
  }
}
