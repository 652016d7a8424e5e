import { printable } from "../../app/terminal.js";
import { pluralizeWithCommas } from "../plural.js";

export interface Progress {
  /** `read` and `total` are in bytes. The total is unknown for a pipe. */
  update(read: number, total: number | undefined, records: number): void;
  clear(): void;
}

const BAR_WIDTH = 24;

/** Draws a progress bar on a terminal. Elsewhere, such as in a CI log, it prints a line every five seconds. */
export function showProgress(name: string, stream: NodeJS.WriteStream): Progress {
  const isTerminal = stream.isTTY === true && process.env.TERM !== "dumb";
  const started = Date.now();
  let nextUpdateAt = isTerminal ? 0 : started + 5000;
  let barIsVisible = false;
  return {
    update(read, total, records) {
      if (Date.now() < nextUpdateAt) return;
      nextUpdateAt = Date.now() + (isTerminal ? 100 : 5000);
      const fraction = total ? Math.min(1, read / total) : undefined;
      const seconds = (Date.now() - started) / 1000;
      const parts = [
        fraction === undefined ? "" : `${isTerminal ? progressBar(fraction) : ""}${Math.floor(fraction * 100)}%`,
        `${(read / 1e6).toFixed(1)} MB`,
        pluralizeWithCommas(records, "record"),
        fraction && seconds > 2 ? `${Math.ceil(seconds / fraction - seconds)} s left` : "",
      ];
      const text = parts.filter(Boolean).join("  ");
      // The text is cut to the terminal's width, because a line that wraps cannot be overwritten.
      if (isTerminal) stream.write(`\r${text.slice(0, (stream.columns || 80) - 1)}\x1b[K`);
      else stream.write(`${printable(name)}: ${text}\n`);
      barIsVisible = isTerminal;
    },
    clear() {
      if (barIsVisible) stream.write("\r\x1b[K");
      barIsVisible = false;
    },
  };
}

function progressBar(fraction: number): string {
  return `${"█".repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, "░")} `;
}
