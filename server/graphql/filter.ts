import { builder } from "./builder.js";

export const Filter = builder.inputRef<object>("Filter");

Filter.implement({
  description:
    "Either `field` with one or more tests, or one of `and`, `or`, `not`. A test on an absent field is false.",
  fields: (t) => ({
    field: t.string({ description: "The field's dotted name." }),
    equals: t.field({ type: "JSON", description: "The whole value is this one, and of its type." }),
    in: t.field({ type: ["JSON"], description: "The whole value is one of these." }),
    startsWith: t.string({ description: "The value is text with this prefix, in this letter case." }),
    contains: t.string({ description: "The value is text that holds this, in this letter case." }),
    matches: t.stringList({
      description: "A pattern fits the text, or some text in the array. `*` is any run of characters.",
    }),
    gt: t.field({ type: "JSON", description: "Greater than. A number compares with numbers, and text with text." }),
    gte: t.field({ type: "JSON", description: "Greater than or equal to." }),
    lt: t.field({ type: "JSON", description: "Less than." }),
    lte: t.field({ type: "JSON", description: "Less than or equal to." }),
    exists: t.boolean({ description: "True if the field must be present, false if it must be absent." }),
    and: t.field({ type: [Filter], description: "All of these hold." }),
    or: t.field({ type: [Filter], description: "One of these holds." }),
    not: t.field({ type: Filter, description: "This does not hold." }),
  }),
});
