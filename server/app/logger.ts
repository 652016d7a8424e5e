import { type DestinationStream, destination, type LevelWithSilent, type Logger, pino, stdTimeFunctions } from "pino";
import { printable } from "./terminal.js";

export interface LogSettings {
  level: LevelWithSilent;
  format: "auto" | "json" | "text";
}

/** Turns one of pino's JSON lines into a line for people to read. */
function formatTextLine(line: string): string {
  const { time, level, msg, pid: _pid, hostname: _hostname, ...rest } = JSON.parse(line);
  const fields = Object.entries(rest).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  return `${printable(`${time} ${level.toUpperCase().padEnd(5)} ${msg}${fields.join("")}`)}\n`;
}

/** Logs to standard error. If the reader stalls or the disk is full, lines are dropped and the server keeps running. */
export function createLogger({ level, format }: LogSettings): Logger {
  // A pipe keeps a write of up to 4,096 bytes whole, so the lines of several workers do not mix.
  const stderr = destination({ dest: 2, sync: false, maxWrite: 4096, maxLength: 16 * 2 ** 20 }).on("error", () => {});
  const useText = format === "text" || (format === "auto" && process.stderr.isTTY);
  const stream: DestinationStream = useText ? { write: (line) => stderr.write(formatTextLine(line)) } : stderr;
  return pino(
    { level, timestamp: stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    stream,
  );
}
