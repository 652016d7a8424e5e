/**
 * Splits a line of a web server's access log, in the common or the combined format, into fields that have
 * OpenTelemetry's names. Such a line has no message, so the record has no `content`: a copy of the request there would
 * be visible to users from whom a fieldset hides `url.query`.
 */
import type { EntryFields, FileEntry, SourceText } from "../entry.js";
import type { LineFormat } from "./log-lines.js";

const quotedText = (name: string): string => `"(?<${name}>(?:[^"\\\\]|\\\\.)*)"`;
const ACCESS_LINE = new RegExp(
  "^(?:(?<server>[\\w.-]+):(?<port>\\d{1,5}) (?=\\S+ \\S+ \\S+ \\[))?(?<clients>[^\\s,]+(?:, ?[^\\s,]+)*) (?<ident>\\S+) (?<user>[^[]{1,256}?) " +
    `\\[(?<time>[^\\]]+)\\] ${quotedText("request")} (?<status>\\d{3}|-) (?<size>\\d+|-)` +
    `(?: ${quotedText("referer")} ${quotedText("agent")})?(?:\\s+(?<extra>.*))?$`,
  "s",
);
const REQUEST = /^(?<method>[A-Z][A-Z_-]*) (?<path>[^?\s]+)(?:\?(?<query>\S*))?(?: HTTP\/(?<version>[\d.]+))?$/;

export const ACCESS_LOG: LineFormat = { startsRecord: () => true, parse: parseAccessLine };

function parseAccessLine(source: SourceText): FileEntry {
  const line = ACCESS_LINE.exec(source.text)?.groups;
  if (!line) return { ...source, problem: "This line is not in the common or the combined format of an access log." };
  const request = REQUEST.exec(line.request ?? "")?.groups;
  const [client, ...proxies] = line.clients?.split(/, ?/) ?? [];
  const values = {
    "server.address": line.server,
    "server.port": toNumber(line.port),
    "client.address": client,
    "access.proxies": proxies.length > 0 ? proxies : undefined,
    "access.ident": line.ident,
    "user.name": line.user,
    "http.request.method": request?.method,
    "url.path": request?.path,
    "url.query": request?.query,
    "network.protocol.version": request?.version,
    // This lies below `url.path` and not in `content`, so that a fieldset on `url` or on `url.path` hides it.
    "url.path.unparsed": request ? undefined : line.request,
    "http.response.status_code": toNumber(line.status),
    "http.response.body.size": toNumber(line.size),
    "http.request.header.referer": line.referer,
    "user_agent.original": line.agent,
    "access.extra": line.extra,
  };
  const fields: EntryFields = {};
  for (const [name, value] of Object.entries(values))
    if (value !== undefined && value !== "-" && value !== "") fields[name] = value;
  return { ...source, fields, time: line.time };
}

function toNumber(text: string | undefined): number | string | undefined {
  return Number.isSafeInteger(Number(text)) ? Number(text) : text;
}
