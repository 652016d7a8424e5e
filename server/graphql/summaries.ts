import { DISCOVERY_SAMPLE_SIZE, type FieldSummary, type FieldValue } from "../query/discovery.js";
import type { Summary, SummaryRow } from "../query/summary.js";
import { listFields, listFieldValues, summarize } from "../services/data/records.js";
import { recordArgs } from "./arguments.js";
import { builder } from "./builder.js";

const AggregateFunction = builder.enumType("AggregateFunction", {
  description: "All but COUNT_DISTINCT take the field's numbers, and pass over its other values.",
  values: {
    COUNT_DISTINCT: { description: "How many different values there are, null aside." },
    SUM: { description: "The sum." },
    AVG: { description: "The mean." },
    MIN: { description: "The smallest number." },
    MAX: { description: "The largest number." },
    PERCENTILE: { description: "Exact, and interpolated between neighbours." },
  },
});

const Aggregation = builder.inputType("Aggregation", {
  description: "A figure to compute for each row.",
  fields: (t) => ({
    function: t.field({ type: AggregateFunction, required: true, description: "What to compute." }),
    field: t.string({ required: true, description: "The field to compute it from." }),
    percentile: t.float({ description: "From 0 to 100, for PERCENTILE." }),
    as: t.string({ description: "Its key in `values`; by default `sum(field)`, `p95(field)` and so on." }),
  }),
});

const SummaryRowType = builder.objectRef<SummaryRow>("SummaryRow").implement({
  description: "One group, in one interval.",
  fields: (t) => ({
    time: t.expose("time", {
      type: "DateTime",
      nullable: true,
      description: "When the interval starts, in a time series.",
    }),
    group: t.expose("group", { type: "JSON", description: "The value of each `by` field; null where it is absent." }),
    count: t.expose("count", { type: "SafeInt", description: "How many records." }),
    values: t.expose("values", {
      type: "JSON",
      description: "Each aggregation's result; null where there was no number.",
    }),
  }),
});

const SummaryType = builder.objectRef<Summary>("Summary").implement({
  description: "Counts and aggregates.",
  fields: (t) => ({
    rows: t.expose("rows", {
      type: [SummaryRowType],
      description: "By time, then by falling count. An interval without records has no row.",
    }),
    truncated: t.exposeBoolean("truncated", { description: "Whether `limit` cut rows off." }),
  }),
});

const FieldSummaryType = builder.objectRef<FieldSummary>("FieldSummary").implement({
  description: "A field that records have.",
  fields: (t) => ({
    name: t.exposeString("name", { description: "Its dotted name." }),
    types: t.exposeStringList("types", { description: "The JSON types of its values." }),
    count: t.expose("count", { type: "SafeInt", description: "How many records of the sample have it." }),
  }),
});

const FieldValueType = builder.objectRef<FieldValue>("FieldValue").implement({
  description: "A value that a field has.",
  fields: (t) => ({
    value: t.expose("value", { type: "JSON", description: "The value, or an element of an array." }),
    count: t.expose("count", { type: "SafeInt", description: "How often it stands in the sample." }),
  }),
});

builder.queryFields((t) => ({
  summarize: t.field({
    type: SummaryType,
    description: "Counts and aggregates the visible records, by group and over time.",
    args: {
      ...recordArgs,
      by: t.arg.stringList({ description: "The fields to group by." }),
      interval: t.arg({
        type: "Duration",
        description: "Makes it a time series. Intervals count from the epoch, in UTC.",
      }),
      aggregations: t.arg({ type: [Aggregation], description: "What to compute besides the count." }),
      limit: t.arg.int({ defaultValue: 1000, description: "At most this many rows." }),
    },
    resolve: (_, args, { session }) => summarize(session, { ...args, limit: args.limit ?? 1000 }),
  }),
  fields: t.field({
    type: [FieldSummaryType],
    description: `The visible fields of the newest ${DISCOVERY_SAMPLE_SIZE} visible records, the most common first.`,
    args: { ...recordArgs, limit: t.arg.int({ defaultValue: 1000, description: "At most this many fields." }) },
    resolve: (_, args, { session }) => listFields(session, args, args.limit ?? 1000),
  }),
  fieldValues: t.field({
    type: [FieldValueType],
    description: `A field's values in the newest ${DISCOVERY_SAMPLE_SIZE} visible records, the most common first.`,
    args: {
      ...recordArgs,
      field: t.arg.string({ required: true, description: "The field's dotted name." }),
      limit: t.arg.int({ defaultValue: 20, description: "At most this many values." }),
    },
    resolve: (_, args, { session }) => listFieldValues(session, args, args.field, args.limit ?? 20),
  }),
}));
