import type { Value } from "../values/value.js";

/** The names that an expression can use. */
export interface Scope {
  /** Throws an EvaluationError if the name means nothing here. */
  lookup(name: string): Value;
}

/** Returns a scope in which one more name has a value, such as the variable of a `for` expression. */
export function withVariable(outer: Scope, name: string | undefined, value: Value): Scope {
  return name === undefined ? outer : new InnerScope(outer, name, value);
}

class InnerScope implements Scope {
  readonly #outer: Scope;
  readonly #name: string;
  readonly #value: Value;

  constructor(outer: Scope, name: string, value: Value) {
    this.#outer = outer;
    this.#name = name;
    this.#value = value;
  }

  lookup(name: string): Value {
    return name === this.#name ? this.#value : this.#outer.lookup(name);
  }
}
