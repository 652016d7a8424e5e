/** Finds functions by name, in any letter case. */

import { SPECIAL_FUNCTIONS } from "../expressions/special-functions.js";
import type { AggregateFunction, ScalarFunction, Signature } from "../functions/definition.js";
import { AGGREGATE_FUNCTIONS, SCALAR_FUNCTIONS } from "../functions/registry.js";

function finder<T extends Signature>(entries: readonly T[]): (name: string) => T | undefined {
  const byName = new Map(entries.map((entry) => [entry.name.toLowerCase(), entry]));
  return (name) => byName.get(name.toLowerCase());
}

export const findScalarFunction = finder<ScalarFunction>(SCALAR_FUNCTIONS);
export const findAggregateFunction = finder<AggregateFunction>(AGGREGATE_FUNCTIONS);
export const findSpecialFunction = finder(SPECIAL_FUNCTIONS);

export const FUNCTION_NAMES: readonly string[] = [
  ...SCALAR_FUNCTIONS,
  ...AGGREGATE_FUNCTIONS,
  ...SPECIAL_FUNCTIONS,
].map(({ name }) => name);

export function findSignature(name: string): Signature | undefined {
  return findSpecialFunction(name) ?? findScalarFunction(name) ?? findAggregateFunction(name);
}
