/** The queries that aggregate records: `summarize`, `fields` and `fieldValues`. */
import { DISCOVERY_SAMPLE_SIZE, type FieldSummary, type FieldValue } from "../query/discovery.js";
import type { Summary, SummaryRow } from "../query/summary.js";
import { listFields, listFieldValues, summarize } from "../services/data/records.js";
import { recordArgs } from "./arguments.js";
import { builder } from "./builder.js";

const AggregateFunction = builder.enumType("AggregateFunction", {
  description:
    "A function that aggregates a field. All except COUNT_DISTINCT use only the field's numeric values, and ignore the others.",
  values: {
    COUNT_DISTINCT: { description: "The number of different values, not counting null." },
    SUM: { description: "The sum." },
    AVG: { description: "The mean." },
    MIN: { description: "The smallest number." },
    MAX: { description: "The largest number." },
    PERCENTILE: { description: "The exact percentile, interpolated between the two nearest values." },
  },
});

const Aggregation = builder.inputType("Aggregation", {
  description: "A value to compute for each row of a summary.",
  fields: (t) => ({
    function: t.field({ type: AggregateFunction, required: true, description: "What to compute." }),
    field: t.string({ required: true, description: "The field to compute it from." }),
    percentile: t.float({ description: "Which percentile to compute, from 0 to 100. Only PERCENTILE takes it." }),
    as: t.string({
      description: "The key of the result in `values`. The default has the form `sum(field)` or `p95(field)`.",
    }),
  }),
});

const SummaryRowType = builder.objectRef<SummaryRow>("SummaryRow").implement({
  description: "The results for one group of records and, in a time series, one interval.",
  fields: (t) => ({
    time: t.expose("time", {
      type: "DateTime",
      nullable: true,
      description: "The start of the interval. Null unless the summary is a time series.",
    }),
    group: t.expose("group", {
      type: "JSON",
      description: "The value of each `by` field, or null where the records do not have the field.",
    }),
    count: t.expose("count", { type: "SafeInt", description: "The number of records in the group." }),
    values: t.expose("values", {
      type: "JSON",
      description: "The result of each aggregation, or null where there was no number to aggregate.",
    }),
  }),
});

const SummaryType = builder.objectRef<Summary>("Summary").implement({
  description: "Counts and aggregates.",
  fields: (t) => ({
    rows: t.expose("rows", {
      type: [SummaryRowType],
      description: "The rows, ordered by time and then by descending count. An interval without records has no row.",
    }),
    truncated: t.exposeBoolean("truncated", { description: "Whether rows were left out because of `limit`." }),
  }),
});

const FieldSummaryType = builder.objectRef<FieldSummary>("FieldSummary").implement({
  description: "A field that occurs in the sampled records.",
  fields: (t) => ({
    name: t.exposeString("name", { description: "The field's dotted name." }),
    types: t.exposeStringList("types", { description: "The JSON types of the field's values." }),
    count: t.expose("count", { type: "SafeInt", description: "The number of sampled records that have the field." }),
  }),
});

const FieldValueType = builder.objectRef<FieldValue>("FieldValue").implement({
  description: "A value that a field has in the sampled records.",
  fields: (t) => ({
    value: t.expose("value", { type: "JSON", description: "The value, or an element of an array." }),
    count: t.expose("count", { type: "SafeInt", description: "How often the value occurs in the sampled records." }),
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
        description:
          "The length of each interval, which turns the summary into a time series. Intervals are aligned to the Unix epoch, in UTC.",
      }),
      aggregations: t.arg({ type: [Aggregation], description: "What to compute besides the count." }),
      limit: t.arg.int({ defaultValue: 1000, description: "The largest number of rows to return." }),
    },
    resolve: (_, args, { session }) => summarize(session, { ...args, limit: args.limit ?? 1000 }),
  }),
  fields: t.field({
    type: [FieldSummaryType],
    description: `The visible fields of the newest ${DISCOVERY_SAMPLE_SIZE} visible records, the most common first.`,
    args: {
      ...recordArgs,
      limit: t.arg.int({ defaultValue: 1000, description: "The largest number of fields to return." }),
    },
    resolve: (_, args, { session }) => listFields(session, args, args.limit ?? 1000),
  }),
  fieldValues: t.field({
    type: [FieldValueType],
    description: `A field's values in the newest ${DISCOVERY_SAMPLE_SIZE} visible records, the most common first.`,
    args: {
      ...recordArgs,
      field: t.arg.string({ required: true, description: "The field's dotted name." }),
      limit: t.arg.int({ defaultValue: 20, description: "The largest number of values to return." }),
    },
    resolve: (_, args, { session }) => listFieldValues(session, args, args.field, args.limit ?? 20),
  }),
}));
