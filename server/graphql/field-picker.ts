import type { ResponseBudget } from "../core/response-budget.js";
import { OVERSIZED_FIELD } from "../query/page.js";
import { RawJson } from "./raw-json.js";

/** Resolves `fields(only: …)` for the records and entities of one request. */
export class FieldPicker {
  readonly #budget: ResponseBudget;
  /** The aliases of one record are resolved one after another, so keeping the last record saves parsing it again. */
  #last: { json: string; fields: Record<string, unknown> } | undefined;

  constructor(budget: ResponseBudget) {
    this.#budget = budget;
  }

  /**
   * Returns all the fields in `json`, or just those that `only` names. It fails with a rejected promise and never by
   * throwing, for the reason that relation-loader.ts gives.
   */
  pick(json: string, only: readonly string[] | null | undefined): RawJson | Promise<never> {
    if (!only) return new RawJson(json);
    try {
      this.#budget.countValues(only.length);
      if (this.#last?.json !== json) this.#last = { json, fields: JSON.parse(json) };
      const { fields } = this.#last;
      // A placeholder stays whole, or an oversized record would look like one that lacks the fields.
      const names = [...only, OVERSIZED_FIELD].filter((name) => Object.hasOwn(fields, name));
      const text = JSON.stringify(Object.fromEntries(names.map((name) => [name, fields[name]])));
      this.#budget.countRead(text.length);
      return new RawJson(text);
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
