/** Grail's log levels, and the names and numbers that loggers write for them. */

const NAMES_BY_LEVEL = {
  EMERGENCY: "emergency emerg fatal ftl panic f",
  ALERT: "alert a",
  CRITICAL: "critical crit dpanic c",
  SEVERE: "severe s",
  ERROR: "error err erro eror fail e",
  WARN: "warn warning wrn w",
  NOTICE: "notice note n",
  INFO: "info information informational inf i",
  DEBUG: "debug dbg dbug debu trace trc trce verbose vrb silly fine finer finest d t v",
};

export type LogLevel = keyof typeof NAMES_BY_LEVEL;

/** Go's slog writes a level between two named ones with an offset, as in `INFO+2`. */
const SLOG_OFFSETS = [
  ...["debug", "info", "warn"].flatMap((name) => [1, 2, 3].map((offset) => `${name}+${offset}`)),
  ...[1, 2, 3, 4, 5, 6, 7, 8].flatMap((offset) => [`error+${offset}`, `debug-${offset}`]),
];

/** Maps the text of a value, in lower case, to a level. */
export type LevelScale = ReadonlyMap<string, LogLevel>;

export const LEVEL_NAMES: LevelScale = new Map([
  ...Object.entries(NAMES_BY_LEVEL).flatMap(([level, names]) =>
    names.split(" ").map((name) => [name, level as LogLevel] as const),
  ),
  ...SLOG_OFFSETS.map((name) => [name, name.slice(0, -2).toUpperCase() as LogLevel] as const),
]);

/** The severities of RFC 5424, from 0 to 7. journald and GELF use them too. */
export const SYSLOG_SEVERITIES: LevelScale = new Map(
  (["EMERGENCY", "ALERT", "CRITICAL", "ERROR", "WARN", "NOTICE", "INFO", "DEBUG"] as const).map((level, severity) => [
    String(severity),
    level,
  ]),
);

/** pino, bunyan and OpenTelemetry all have these six steps, which they call trace, debug, info, warn, error and fatal. */
const SIX_STEPS = ["DEBUG", "DEBUG", "INFO", "WARN", "ERROR", "EMERGENCY"] as const;

/** The levels of pino and bunyan: 10, 20, and so on to 60. */
export const PINO_LEVELS: LevelScale = new Map(SIX_STEPS.map((level, step) => [String((step + 1) * 10), level]));

/** OpenTelemetry's severity numbers, from 1 to 24, with four for each step. */
export const OTEL_SEVERITIES: LevelScale = new Map(
  SIX_STEPS.flatMap((level, step) => [1, 2, 3, 4].map((offset) => [String(step * 4 + offset), level] as const)),
);

/** Returns Grail's `status`, which is a coarser form of the level. */
export function statusOfLevel(level: LogLevel): "ERROR" | "WARN" | "INFO" {
  if (level === "NOTICE" || level === "INFO" || level === "DEBUG") return "INFO";
  return level === "WARN" ? "WARN" : "ERROR";
}
