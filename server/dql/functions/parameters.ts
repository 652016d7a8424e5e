/** Parameters that many entries share. */
import { DqlError } from "../errors.js";
import type { TypeName } from "../values/value.js";
import type { Parameter } from "./definition.js";

export const NUMBER_TYPES: readonly TypeName[] = ["long", "double"];
export const ANY_VALUE: Parameter = { name: "expression" };
export const VALUE: Parameter = { name: "value" };
export const TEXT: Parameter = { name: "expression", types: ["string"] };
export const NUMBER: Parameter = { name: "expression", types: NUMBER_TYPES };
export const CASE_SENSITIVE = optional("caseSensitive", "boolean");

export function required(name: string, ...types: TypeName[]): Parameter {
  return { name, types };
}

export function optional(name: string, ...types: TypeName[]): Parameter {
  return { name, types, optional: true };
}

export function constantOption(name: string, ...types: TypeName[]): Parameter {
  return { name, types, optional: true, constant: true };
}

export function invalidArgument(message: string): DqlError {
  return new DqlError("INVALID_PARAMETER", message);
}
