import { builder } from "./builder.js";

/** The GraphQL input type of a filter. server/query/filter.ts validates the values. */
export const FilterInput = builder.inputRef<object>("Filter");

FilterInput.implement({
  description:
    "A condition on fields. Give either `field` with one or more tests, or exactly one of `and`, `or` and `not`. Every test except `exists: false` is false for an absent field.",
  fields: (t) => ({
    field: t.string({ description: "The field's dotted name." }),
    equals: t.field({
      type: "JSON",
      description:
        'The whole value equals this one and has the same type, so the string `"42"` does not equal the number `42`.',
    }),
    in: t.field({ type: ["JSON"], description: "The whole value equals one of these." }),
    startsWith: t.string({
      description: "The value is a string that starts with this prefix. The test is case-sensitive.",
    }),
    contains: t.string({ description: "The value is a string that contains this text. The test is case-sensitive." }),
    matches: t.stringList({
      description:
        "The value is a string that matches one of these patterns, or an array that contains such a string. `*` matches any sequence of characters.",
    }),
    gt: t.field({
      type: "JSON",
      description:
        "The value is greater than this one. Numbers are compared only with numbers, and strings only with strings.",
    }),
    gte: t.field({ type: "JSON", description: "The value is greater than or equal to this one." }),
    lt: t.field({ type: "JSON", description: "The value is less than this one." }),
    lte: t.field({ type: "JSON", description: "The value is less than or equal to this one." }),
    exists: t.boolean({ description: "True if the field must be present, false if it must be absent." }),
    and: t.field({ type: [FilterInput], description: "All of these filters match." }),
    or: t.field({ type: [FilterInput], description: "At least one of these filters matches." }),
    not: t.field({ type: FilterInput, description: "This filter does not match." }),
  }),
});
