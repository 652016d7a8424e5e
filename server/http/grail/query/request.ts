/** Reads the JSON bodies of Grail's `query:execute` and `query:verify`. */
import { badInput } from "../../../core/errors.js";
import { isObject } from "../../../core/storable.js";
import { type Micros, parseInstant } from "../../../core/time.js";
import type { DqlRequest } from "../../../services/dql/run-dql.js";

export interface GrailQuery extends DqlRequest {
  locale?: string;
  includeTypes?: boolean;
  /** The options of the request that Pail does not apply. The result names them in a notification. */
  unappliedOptions: string[];
}

/** Each of these options would make Grail read less, unless it has the value given here. Pail always reads everything. */
const UNAPPLIED_OPTIONS = { defaultSamplingRatio: 1, defaultScanLimitGbytes: -1, fetchTimeoutSeconds: undefined };
const MAX_NAME_LENGTH = 100;

export class QueryBody {
  readonly query: string;
  readonly #members: Record<string, unknown>;

  constructor(json: unknown) {
    if (!isObject(json) || typeof json.query !== "string")
      throw badInput("The body must be a JSON object with the string `query`.");
    this.query = json.query;
    this.#members = json;
  }

  toGrailQuery(): GrailQuery {
    const { filterSegments } = this.#members;
    if (filterSegments != null && !(Array.isArray(filterSegments) && filterSegments.length === 0))
      throw badInput("Pail does not support `filterSegments`. Write their conditions as a `filter` in the query.");
    const [from, to] = [this.#instant("defaultTimeframeStart"), this.#instant("defaultTimeframeEnd")];
    if ((from === undefined) !== (to === undefined))
      throw badInput("Give both `defaultTimeframeStart` and `defaultTimeframeEnd`, or neither.");
    return {
      query: this.query,
      now: Date.now() * 1000,
      from,
      to,
      timezone: this.#shortText("timezone"),
      locale: this.#shortText("locale"),
      includeTypes: this.flag("includeTypes"),
      maxResultRecords: this.count("maxResultRecords"),
      maxResultBytes: this.count("maxResultBytes"),
      unappliedOptions: Object.entries(UNAPPLIED_OPTIONS).flatMap(([name, neutral]) =>
        (this.#members[name] ?? neutral) === neutral ? [] : [name],
      ),
    };
  }

  flag(name: string): boolean | undefined {
    const value = this.#members[name] ?? undefined;
    if (value === undefined || typeof value === "boolean") return value;
    throw badInput(`\`${name}\` must be true or false.`);
  }

  count(name: string): number | undefined {
    const value = this.#members[name] ?? undefined;
    if (value === undefined || (typeof value === "number" && Number.isInteger(value) && value >= 0)) return value;
    throw badInput(`\`${name}\` must be a whole number that is not negative.`);
  }

  #shortText(name: string): string | undefined {
    const value = this.#members[name] ?? undefined;
    if (value === undefined || (typeof value === "string" && value.length <= MAX_NAME_LENGTH)) return value;
    throw badInput(`\`${name}\` must be a string of at most ${MAX_NAME_LENGTH} characters.`);
  }

  #instant(name: string): Micros | undefined {
    const text = this.#shortText(name);
    const instant = text === undefined ? undefined : parseInstant(text);
    if (text !== undefined && instant === undefined)
      throw badInput(`\`${name}\` must be a time such as 2026-05-03T05:00:00Z.`);
    return instant;
  }
}
