import { type DestinationStream, destination, type LevelWithSilent, type Logger, pino, stdTimeFunctions } from "pino";
import { printable } from "../core/terminal.js";

export interface LogSettings {
  level: LevelWithSilent;
  format: "auto" | "json" | "text";
}

function asText(line: string): string {
  const { time, level, msg, pid: _pid, hostname: _hostname, ...rest } = JSON.parse(line);
  const fields = Object.entries(rest).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  return `${printable(`${time} ${level.toUpperCase().padEnd(5)} ${msg}${fields.join("")}`)}\n`;
}

/** Logs to standard error. A reader that stalls, or a full disk, costs log lines and never stops the server. */
export function createLogger({ level, format }: LogSettings): Logger {
  // A pipe keeps a write of up to 4,096 bytes whole, so the lines of several workers do not mix.
  const stderr = destination({ dest: 2, sync: false, maxWrite: 4096, maxLength: 16 * 2 ** 20 }).on("error", () => {});
  const text = format === "text" || (format === "auto" && process.stderr.isTTY);
  const stream: DestinationStream = text ? { write: (line) => stderr.write(asText(line)) } : stderr;
  return pino(
    { level, timestamp: stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    stream,
  );
}
