import type { Evaluator } from "../evaluate/evaluator.js";
import { EvaluationError } from "../values/errors.js";
import type { Value } from "../values/value.js";
import type { ModuleLoader } from "./module-loader.js";
import type { Problems } from "./problems.js";

/** What a provider can see of a resource or a data source. */
export interface ProviderResource {
  /** The type, with `data.` before it for a data source. */
  readonly type: string;
  readonly address: string;
  /** Returns an argument's value, which is null if it is not set. */
  argument(name: string): Value;
}

/** Stands in for a Terraform provider, which knows the attributes that the configuration does not set. */
export interface Provider {
  /** Returns the names of all attributes of a type, or undefined if the type is not this provider's. */
  attributeNames(type: string): readonly string[] | undefined;
  /** Returns undefined if the value is unknown. */
  computeAttribute(resource: ProviderResource, name: string): Value | undefined;
}

/** What all the modules and resources of one evaluation share. */
export interface EvaluationContext {
  evaluator: Evaluator;
  loader: ModuleLoader;
  problems: Problems;
  provider: Provider;
}

const IN_PROGRESS = Symbol("in progress");

/** Computes each named value once, and turns a value that depends on itself into an error. */
export class Memo<Result> {
  readonly #results = new Map<string, Result | typeof IN_PROGRESS>();

  get(name: string, compute: () => Result): Result {
    const known = this.#results.get(name);
    if (known === IN_PROGRESS) throw new EvaluationError(`The value of ${name} depends on itself.`);
    if (known !== undefined) return known;
    this.#results.set(name, IN_PROGRESS);
    try {
      const result = compute();
      this.#results.set(name, result);
      return result;
    } catch (error) {
      this.#results.delete(name);
      throw error;
    }
  }
}
