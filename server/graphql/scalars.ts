import { GraphQLError, Kind, type ValueNode } from "graphql";
import { formatInstant, parseInstant, parseTimeExpression, readDuration } from "../core/time.js";
import { builder } from "./builder.js";

function throwExpected(expected: string): never {
  throw new GraphQLError(`Expected ${expected}.`, { extensions: { code: "BAD_USER_INPUT" } });
}

/** Converts a JSON value that is written inline in a query, such as `{ n: [1, $two] }`, to a JavaScript value. */
function parseJsonLiteral(node: ValueNode, variables?: Record<string, unknown> | null): unknown {
  switch (node.kind) {
    case Kind.INT:
      // An integer beyond 2^53 becomes a bigint instead of being rounded. Later validation rejects it and names its
      // field.
      return Number.isSafeInteger(Number(node.value)) ? Number(node.value) : BigInt(node.value);
    case Kind.FLOAT:
      return Number(node.value);
    case Kind.NULL:
      return null;
    case Kind.LIST:
      return node.values.map((item) => parseJsonLiteral(item, variables) ?? null);
    case Kind.OBJECT:
      return Object.fromEntries(
        node.fields.map((field) => [field.name.value, parseJsonLiteral(field.value, variables)]),
      );
    case Kind.VARIABLE:
      return variables?.[node.name.value];
    default:
      return node.value;
  }
}

builder.scalarType("JSON", {
  description: "Any JSON value. An integer beyond 2^53 is rejected, so send it as a string.",
  serialize: (value) => value,
  parseValue: (value) => value,
  parseLiteral: parseJsonLiteral,
});

builder.scalarType("SafeInt", {
  description: "An integer of up to 53 bits.",
  serialize: (value) => value,
  parseValue: (value) => (Number.isSafeInteger(value) ? Number(value) : throwExpected("an integer of up to 53 bits")),
});

builder.scalarType("DateTime", {
  description: "A time in RFC 3339 format, such as `2026-05-03T05:00:00Z`, with up to microsecond precision.",
  serialize: (value) => (value instanceof Date ? value.toISOString() : formatInstant(value)),
  parseValue: (value) =>
    (typeof value === "string" ? parseInstant(value) : undefined) ??
    throwExpected('an RFC 3339 time with a time zone, such as "2026-05-03T05:00:00Z"'),
});

builder.scalarType("Time", {
  description: "A DateTime, `now`, or a time relative to now, such as `now-15m`.",
  serialize: (value) => value,
  parseValue: (value) =>
    parseTimeExpression(value) ??
    throwExpected('"now", a relative time such as "now-15m", or an RFC 3339 time such as "2026-05-03T05:00:00Z"'),
});

builder.scalarType("Duration", {
  description: "A length of time, such as `30s`, `15m`, `2h` or `7d`. The units are ms, s, m, h, d and w.",
  serialize: (value) => value,
  parseValue: (value) =>
    readDuration(value) || throwExpected('a duration above zero, such as "30s", "15m", "2h" or "7d"'),
});
