/** Functions that make identifiers. A Smartscape id has no type of its own in Pail, which stores it as a string. */
import { Uid } from "../values/value.js";
import { firstElement, hexOfLong } from "./conversion.js";
import type { ScalarFunction } from "./definition.js";
import { required, VALUE } from "./parameters.js";

function smartscapeIdOrNull(text: string): string | null {
  return /^[A-Z][A-Z\d_]*-[\dA-F]{16}$/.test(text) ? text : null;
}

function fromTwoLongs(name: string, what: string, parameterNames: string[]): ScalarFunction {
  return {
    name,
    description: `Makes ${what} from its upper and lower 64 bits.`,
    parameters: parameterNames.map((parameter) => required(parameter, "long")),
    returns: "uid",
    call: ([high, low]) => new Uid(hexOfLong(high as bigint) + hexOfLong(low as bigint), name === "uuid"),
  };
}

export const IDENTIFIER_FUNCTIONS: readonly ScalarFunction[] = [
  {
    name: "uid64",
    description: "Makes an identifier of 64 bits.",
    parameters: [required("expression", "long")],
    returns: "uid",
    call: ([bits]) => new Uid(hexOfLong(bits as bigint)),
  },
  fromTwoLongs("uid128", "an identifier", ["firstExpression", "secondExpression"]),
  fromTwoLongs("uuid", "a UUID", ["mostSignificantBits", "leastSignificantBits"]),
  {
    name: "smartscapeId",
    description: "Makes a Smartscape id, such as `HOST-000000000000007B`, as a string.",
    parameters: [required("type", "string"), required("numericId", "long")],
    returns: "string",
    call: ([type, number]) => smartscapeIdOrNull(`${type}-${hexOfLong(number as bigint).toUpperCase()}`),
  },
  {
    name: "toSmartscapeId",
    description: "Gives a string if it has the form of a Smartscape id, and otherwise null.",
    parameters: [VALUE],
    returns: "string",
    call([argument = null]) {
      const value = firstElement(argument);
      return typeof value === "string" ? smartscapeIdOrNull(value) : null;
    },
  },
];
