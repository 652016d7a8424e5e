import { printable } from "../../core/terminal.js";

export interface Progress {
  /** `total` is unknown for a pipe. */
  update(read: number, total: number | undefined, records: number): void;
  clear(): void;
}

const BAR_WIDTH = 24;

/** A bar on a terminal; elsewhere, as in a CI log, a line every few seconds. */
export function showProgress(name: string, stream: NodeJS.WriteStream): Progress {
  const live = stream.isTTY === true && process.env.TERM !== "dumb";
  const started = Date.now();
  let due = live ? 0 : started + 5000;
  let drawn = false;
  return {
    update(read, total, records) {
      if (Date.now() < due) return;
      due = Date.now() + (live ? 100 : 5000);
      const share = total ? Math.min(1, read / total) : undefined;
      const seconds = (Date.now() - started) / 1000;
      const parts = [
        share === undefined ? "" : `${live ? bar(share) : ""}${Math.floor(share * 100)}%`,
        `${(read / 1e6).toFixed(1)} MB`,
        counted(records, "record"),
        share && seconds > 2 ? `${Math.ceil(seconds / share - seconds)} s left` : "",
      ];
      const text = parts.filter(Boolean).join("  ");
      // A line that wraps could not be drawn over.
      if (live) stream.write(`\r${text.slice(0, (stream.columns || 80) - 1)}\x1b[K`);
      else stream.write(`${printable(name)}: ${text}\n`);
      drawn = live;
    },
    clear() {
      if (drawn) stream.write("\r\x1b[K");
      drawn = false;
    },
  };
}

function bar(share: number): string {
  return `${"█".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "░")} `;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}
