/**
 * Prints advice before an import stores anything, because flags such as `--time-zone` do not change records that are
 * already stored. A person at a terminal also gets the time to stop the import.
 *
 * This is a pause and not a question, so that a script that is started from a terminal still runs unattended.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { peek } from "./files/bytes.js";
import type { RecordStream } from "./files/read.js";

const PAUSE_SECONDS = 10;
/** The topics of the notes that call for a flag if Pail's assumption is wrong, and that the file itself cannot settle. */
const ADVICE_TOPICS = ["format", "records-at", "year", "zone"];

export class AdvicePause {
  readonly #wait: (milliseconds: number) => Promise<unknown>;
  /** Advice that an earlier file of the same command has printed is not repeated. */
  readonly #shown = new Set<string>();

  constructor(wait: (milliseconds: number) => Promise<unknown> = sleep) {
    this.#wait = wait;
  }

  /**
   * Prints the advice for the start of a file, if there is any, and then pauses if `mayPause` is true. Returns all the
   * items of the file.
   */
  async before(
    label: string,
    { items, notes }: RecordStream,
    print: (line: string) => void,
    mayPause: boolean,
  ): Promise<RecordStream["items"]> {
    // Some notes, such as the one on the time zone, are only added when a record is built.
    const [, allItems] = await peek(items, (chunk) => chunk.length > 0);
    const advice = ADVICE_TOPICS.flatMap((topic) => notes.find(topic) ?? []);
    if (advice.every((sentence) => this.#shown.has(sentence))) return allItems;
    print(`Nothing from ${label} is stored yet. Flags cannot change records afterwards, so check this first:`);
    for (const sentence of advice) {
      this.#shown.add(sentence);
      print(`  ${sentence}`);
    }
    if (!mayPause) return allItems;
    print(`The import starts in ${PAUSE_SECONDS} seconds. Press Ctrl+C to stop it. --yes skips this pause.`);
    await this.#wait(PAUSE_SECONDS * 1000);
    return allItems;
  }
}
