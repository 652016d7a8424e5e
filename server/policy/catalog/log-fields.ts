/**
 * The fields from which a log record gets its `content`, its `loglevel` and its time, each list in order of preference.
 *
 * Ingest copies only from the fields that are listed here, and the access check reads the same lists to hide a copy
 * together with its original. Stored records depend on that, so a name may be added to a list but never removed.
 */

/** Returns each name as it is written, with a capital first letter, and in upper case. */
function inUsualCases(...names: string[]): string[] {
  const variants = names.flatMap((name) => [name, name.charAt(0).toUpperCase() + name.slice(1), name.toUpperCase()]);
  return [...new Set(variants)];
}

export const CONTENT_SOURCES: readonly string[] = [
  // `message` is used by ECS and most loggers, `MESSAGE` by journald, and `msg` by pino, bunyan, zap and slog.
  ...inUsualCases("content", "message", "msg"),
  // Serilog writes the rendered message, or only its template.
  ...["@m", "RenderedMessage", "@mt", "MessageTemplate"],
  // These come from hclog, GELF and Google Cloud Logging.
  ...["@message", "short_message", "textPayload"],
  // Grail accepts these too. Docker and Fluent Bit write `log`.
  ...inUsualCases("payload", "body", "log"),
  "_raw",
  // This comes from Rust's tracing.
  "fields.message",
];

/** The fields that hold a syslog severity, as a name or a number. */
export const SYSLOG_LEVEL_SOURCES: readonly string[] = ["syslog.severity", "PRIORITY", "log.syslog.severity.code"];
export const OTEL_LEVEL_SOURCES: readonly string[] = ["severity_number", "severityNumber", "SeverityNumber"];

export const LEVEL_SOURCES: readonly string[] = [
  ...inUsualCases("loglevel", "logLevel", "log_level", "status", "severity", "level"),
  // These come from ECS, Serilog, hclog, Python, Monolog, log15 and the Windows event log.
  ...["log.level", "@l", "@level", "levelname", "level_name", "lvl", "LevelDisplayName"],
  ...SYSLOG_LEVEL_SOURCES,
  ...OTEL_LEVEL_SOURCES,
  ...["severity_text", "severityText", "SeverityText"],
  // `pail import` changes the column names of a CSV file to lower case.
  ...["leveldisplayname", "severitytext"],
  // This comes from MongoDB.
  "s",
];

/** The fields in which Grail's log ingest looks for a record's time. */
export const TIME_SOURCES: readonly string[] = inUsualCases(
  ...["timestamp", "@timestamp", "_timestamp", "eventtime", "eventTime", "date", "published_date", "syslog.timestamp"],
  ...["time", "epochSecond", "startTime", "datetime", "dateTime", "ts", "timeMillis", "@t"],
);

/** Returns a message as it is copied to `content`. Docker keeps the line break at the end of each line. */
export function withoutFinalLineBreaks(text: string): string {
  let end = text.length;
  while (end > 0 && (text[end - 1] === "\n" || text[end - 1] === "\r")) end--;
  return text.slice(0, end);
}
