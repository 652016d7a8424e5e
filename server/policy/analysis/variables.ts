/** The solver's variables, which together describe one request. Most of them are named after a policy attribute. */

import { recordFieldName } from "../catalog/catalog.js";
import type { Variable } from "./solver/formula.js";

/** The attributes that have several values at once, such as a policy's id and its name, or all of a user's groups. */
const MULTI_VALUED_ATTRIBUTES: ReadonlySet<string> = new Set([
  "global:userGroup",
  "iam:policyUuid",
  "iam:boundGroup",
  "iam-param:entity-id",
  "settings:schemaGroup",
]);

export function isMultiValued(attribute: string): boolean {
  return MULTI_VALUED_ATTRIBUTES.has(attribute);
}

export function variableFor(attribute: string): Variable {
  if (attribute === "storage:bucket-name") return { name: attribute, sort: "bucket" };
  // A file has exactly one path, whereas any other field of a record may be an array.
  if (attribute === "storage:file-path") return { name: attribute, sort: "text" };
  return {
    name: attribute,
    sort: isMultiValued(attribute) || recordFieldName(attribute) !== undefined ? "texts" : "text",
  };
}

export const BUCKET = variableFor("storage:bucket-name");
export const TABLE = variableFor("storage:table-name");
export const FIELDSET = variableFor("storage:fieldset-name");
export const GROUPS = variableFor("global:userGroup");
export const ENVIRONMENT_ID = variableFor("global:environmentId");

/** The names of this variable and the next contain a space, so they cannot clash with an attribute's name. */
export const INSTANT: Variable = { name: "the instant", sort: "instant" };
export const AGE: Variable = { name: "the record's age in days", sort: "age" };

/**
 * A Boolean variable for a condition that cannot be evaluated. The solver knows only that equal keys have equal values.
 */
export function opaqueFlag(key: unknown): Variable {
  return { name: `flag ${JSON.stringify(key)}`, sort: "flag" };
}

/**
 * Encloses a symbol, which stands for an unknown part of a value. It is a lone surrogate, which no stored text
 * contains.
 */
export const SYMBOL_DELIMITER = "\udc00";
