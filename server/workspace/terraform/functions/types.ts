import { convert, type Type } from "../values/conversion.js";
import { Unknown } from "../values/unknown.js";
import { Sensitive } from "../values/value.js";
import type { FunctionDefinition, FunctionTable } from "./definition.js";

const ANY: Type = { kind: "any" };

function conversionTo(type: Type): FunctionDefinition {
  return { arity: 1, run: ([value]) => convert(value, type) };
}

export const TYPE_FUNCTIONS: FunctionTable = {
  tobool: conversionTo({ kind: "bool" }),
  tonumber: conversionTo({ kind: "number" }),
  tostring: conversionTo({ kind: "string" }),
  tolist: conversionTo({ kind: "list", element: ANY }),
  toset: conversionTo({ kind: "set", element: ANY }),
  tomap: conversionTo({ kind: "map", element: ANY }),
  sensitive: {
    arity: 1,
    visits: "nothing",
    run: ([value]) =>
      value instanceof Unknown
        ? value
        : new Sensitive(value, {
            reason: "The value is marked as sensitive, so Pail does not compute with it.",
            remedy: "Remove the call of sensitive if the value is no secret.",
          }),
  },
  nonsensitive: { arity: 1, visits: "nothing", run: ([value]) => (value instanceof Sensitive ? value.secret : value) },
};
