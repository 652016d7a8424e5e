import { DAY_MS } from "../../../../core/calendar.js";
import { MAX_RETENTION_DAYS } from "../../../../policy/catalog/buckets.js";
import type { Counted, ReadNotes } from "../notes.js";

const TOO_OLD: Counted = {
  noun: "record",
  describe: (amount) => `No bucket can keep ${amount}, because the longest retention is ${MAX_RETENTION_DAYS} days.`,
};

/** Returns a function that counts the times that are probably wrong, for the summary. It takes RFC 3339 in UTC. */
export function createTimeWatcher(notes: ReadNotes): (time: string, line: number) => void {
  const now = Date.now();
  const tomorrow = new Date(now + DAY_MS).toISOString();
  const oldestKept = new Date(now - MAX_RETENTION_DAYS * DAY_MS).toISOString();
  let latest = "";
  const inFuture: Counted = {
    noun: "record",
    describe(amount) {
      const days = Math.round((Date.parse(latest) - now) / DAY_MS);
      const distance = days >= 730 ? `${Math.round(days / 365.25)} years` : `${days} day${days === 1 ? "" : "s"}`;
      return `The time lies in the future for ${amount}: up to ${distance} ahead, on ${latest.slice(0, 10)}.`;
    },
  };
  return (time, line) => {
    if (time < oldestKept) notes.count(TOO_OLD, line);
    if (time <= tomorrow) return;
    if (time > latest) latest = time;
    notes.count(inFuture, line);
  };
}
