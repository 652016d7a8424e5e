/** All scalar functions and aggregates. */
import { ARRAY_FUNCTIONS } from "./arrays.js";
import { CONDITION_FUNCTIONS } from "./conditions.js";
import { CONVERSION_FUNCTIONS } from "./conversion.js";
import type { ScalarFunction } from "./definition.js";
import { ENCODING_FUNCTIONS } from "./encoding.js";
import { IDENTIFIER_FUNCTIONS } from "./identifiers.js";
import { IP_FUNCTIONS } from "./ip.js";
import { JSON_FUNCTIONS } from "./json.js";
import { MATCHING_FUNCTIONS } from "./matching.js";
import { MATHEMATICAL_FUNCTIONS } from "./mathematics.js";
import { PARSING_FUNCTIONS } from "./parsing.js";
import { STRING_FUNCTIONS } from "./strings.js";
import { TIME_FUNCTIONS } from "./time.js";

export { AGGREGATE_FUNCTIONS } from "./aggregates.js";

/** The scalar functions under their headings in the manual. */
export const FUNCTION_CATEGORIES: Readonly<Record<string, readonly ScalarFunction[]>> = {
  Conditions: CONDITION_FUNCTIONS,
  "Matching text": MATCHING_FUNCTIONS,
  Strings: STRING_FUNCTIONS,
  Parsing: [...PARSING_FUNCTIONS, ...JSON_FUNCTIONS],
  "Encoding and hashing": ENCODING_FUNCTIONS,
  Conversion: CONVERSION_FUNCTIONS,
  Mathematics: MATHEMATICAL_FUNCTIONS,
  Time: TIME_FUNCTIONS,
  Arrays: ARRAY_FUNCTIONS,
  Identifiers: IDENTIFIER_FUNCTIONS,
  "IP addresses": IP_FUNCTIONS,
};

export const SCALAR_FUNCTIONS: readonly ScalarFunction[] = Object.values(FUNCTION_CATEGORIES).flat();
