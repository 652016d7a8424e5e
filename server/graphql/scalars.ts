import { GraphQLError, Kind, type ValueNode } from "graphql";
import { formatInstant, parseInstant, readDuration, readTime } from "../core/time.js";
import { builder } from "./builder.js";

function refuse(expected: string): never {
  throw new GraphQLError(`Expected ${expected}.`, { extensions: { code: "BAD_USER_INPUT" } });
}

function readLiteral(node: ValueNode, variables?: Record<string, unknown> | null): unknown {
  switch (node.kind) {
    case Kind.INT:
      // As a bigint, it is refused by name later, and not rounded here.
      return Number.isSafeInteger(Number(node.value)) ? Number(node.value) : BigInt(node.value);
    case Kind.FLOAT:
      return Number(node.value);
    case Kind.NULL:
      return null;
    case Kind.LIST:
      return node.values.map((item) => readLiteral(item, variables) ?? null);
    case Kind.OBJECT:
      return Object.fromEntries(node.fields.map((field) => [field.name.value, readLiteral(field.value, variables)]));
    case Kind.VARIABLE:
      return variables?.[node.name.value];
    default:
      return node.value;
  }
}

builder.scalarType("JSON", {
  description: "Any JSON value. An integer past 2^53 is refused: send it as a string.",
  serialize: (value) => value,
  parseValue: (value) => value,
  parseLiteral: readLiteral,
});

builder.scalarType("SafeInt", {
  description: "An integer of up to 53 bits.",
  serialize: (value) => value,
  parseValue: (value) => (Number.isSafeInteger(value) ? Number(value) : refuse("an integer of up to 53 bits")),
});

builder.scalarType("DateTime", {
  description: "RFC 3339, kept to the microsecond.",
  serialize: (value) => (value instanceof Date ? value.toISOString() : formatInstant(value)),
  parseValue: (value) =>
    (typeof value === "string" ? parseInstant(value) : undefined) ??
    refuse('RFC 3339 with a zone, such as "2026-05-03T05:00:00Z"'),
});

builder.scalarType("Time", {
  description: "A DateTime, `now`, or `now-15m`.",
  serialize: (value) => value,
  parseValue: (value) =>
    readTime(value) ?? refuse('"now", a distance such as "now-15m", or RFC 3339 such as "2026-05-03T05:00:00Z"'),
});

builder.scalarType("Duration", {
  description: "`30s`, `15m`, `2h`, `7d`. The units are ms, s, m, h, d and w.",
  serialize: (value) => value,
  parseValue: (value) => readDuration(value) || refuse('a duration above zero, such as "30s", "15m", "2h" or "7d"'),
});
