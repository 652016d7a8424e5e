import { pluralizeWithCommas } from "../../plural.js";
import type { AddNote } from "./entry.js";

/** Something that the summary counts, such as the lines that have no time. */
export interface Counted {
  /** What is counted, in the singular. */
  noun: string;
  /** True if the line of the first occurrence is of no interest. */
  omitsLine?: boolean;
  /** Writes the sentence. `amount` is a phrase such as "3 lines (the first is on line 7)". */
  describe(amount: string): string;
}

const MAX_ASSUMPTIONS = 20;

/** Collects what a reader assumed and counted, for the summary that the user sees. */
export class ReadNotes {
  readonly #assumptions = new Map<string, string>();
  readonly #counts = new Map<Counted, { count: number; firstLine: number }>();

  readonly add: AddNote = (topic, message) => {
    if (!this.#assumptions.has(topic) && this.#assumptions.size < MAX_ASSUMPTIONS)
      this.#assumptions.set(topic, message);
  };

  /** Returns the sentence on a topic, if there is one so far. */
  find(topic: string): string | undefined {
    return this.#assumptions.get(topic);
  }

  get hasAssumptions(): boolean {
    return this.#assumptions.size > 0;
  }

  count(what: Counted, line: number): void {
    const entry = this.#counts.get(what);
    if (entry) entry.count++;
    else this.#counts.set(what, { count: 1, firstLine: line });
  }

  /** Returns the sentences so far. The list is complete once the whole file has been read. */
  values(): string[] {
    const counts = [...this.#counts].map(([{ noun, omitsLine, describe }, { count, firstLine }]) => {
      const place = omitsLine ? "" : ` (${count > 1 ? "the first is on " : ""}line ${firstLine})`;
      return describe(pluralizeWithCommas(count, noun) + place);
    });
    return [...this.#assumptions.values(), ...counts];
  }
}
