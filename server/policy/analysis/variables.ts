/** The solver's variables: what a request is made of. */
import { fieldOf } from "../catalog/catalog.js";
import type { Variable } from "./solver/formula.js";

/** Of these, one thing has several values at once: an id and a name, or its groups. */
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
  return { name: attribute, sort: isMultiValued(attribute) || fieldOf(attribute) !== undefined ? "texts" : "text" };
}

export const BUCKET = variableFor("storage:bucket-name");
export const TABLE = variableFor("storage:table-name");
export const FIELDSET = variableFor("storage:fieldset-name");
export const GROUPS = variableFor("global:userGroup");
export const ENVIRONMENT_ID = variableFor("global:environmentId");

/** Their names have a blank, which no attribute has. */
export const INSTANT: Variable = { name: "the instant", sort: "instant" };
export const AGE: Variable = { name: "the record's age in days", sort: "age" };

/** A truth about which nothing is known, but that it is the same wherever its key is. */
export function opaqueFlag(key: unknown): Variable {
  return { name: `flag ${JSON.stringify(key)}`, sort: "flag" };
}

/** Starts a part of a value that is not filled yet. A lone surrogate, which no stored text has. */
export const SYMBOL_DELIMITER = "\udc00";
