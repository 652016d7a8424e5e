/** The functions that the engine evaluates itself, because they need more than the values of their arguments. */
import type { Parameter, Signature } from "../functions/definition.js";

const ENTITY_TYPE: Parameter = { name: "type", types: ["string"], optional: true, constant: true };

export const LOOKUP_FUNCTION: Signature = {
  name: "lookup",
  description: "Gives the first record of a subquery whose `lookupField` equals this record's `sourceField`, or null.",
  parameters: [
    { name: "lookupTable" },
    { name: "sourceField", optional: true },
    { name: "lookupField", optional: true },
    { name: "executionOrder", optional: true },
  ],
  returns: "record",
};

export const SPECIAL_FUNCTIONS: readonly Signature[] = [
  {
    name: "record",
    description: "Makes a record of named values, as in `record(a = 1, b = 2)`.",
    parameters: [{ name: "expression", repeated: true, optional: true }],
    returns: "record",
  },
  {
    name: "iAny",
    description: "Tests whether an iterative condition, such as `a[] > 1`, is true for any element.",
    parameters: [{ name: "expression" }],
    returns: "boolean",
  },
  {
    name: "iCollectArray",
    description: "Collects the results of an iterative expression, such as `a[] * 2`, into an array.",
    parameters: [{ name: "expression" }],
    returns: "array",
  },
  {
    name: "iIndex",
    description: "Gives the position of the current element in an iterative expression, counted from 0.",
    parameters: [],
    returns: "long",
  },
  {
    name: "exists",
    description: "Tests whether the record has the field, even if its value is null.",
    parameters: [{ name: "field" }],
    returns: "boolean",
  },
  LOOKUP_FUNCTION,
  {
    name: "entityName",
    description:
      "Gives the name of the entity with this id. `type` names the view, unless the field is named after it.",
    parameters: [{ name: "expression" }, ENTITY_TYPE],
  },
  {
    name: "entityAttr",
    description: "Gives a field of the entity with this id. `type` names the view, unless the field is named after it.",
    parameters: [{ name: "expression" }, { name: "name", types: ["string"], constant: true }, ENTITY_TYPE],
  },
];
