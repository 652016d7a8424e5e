/** The query `dql`, which runs a query that is written in DQL. */
import { badInput } from "../core/errors.js";
import { resolveTime } from "../core/time.js";
import {
  type GrailNotification,
  type GrailResult,
  grailTypes,
  type QueryResult,
  toGrailResult,
} from "../dql/result.js";
import { runDql } from "../services/dql/run-dql.js";
import { builder } from "./builder.js";

const DqlNotification = builder.objectRef<GrailNotification>("DqlNotification").implement({
  description: "Something to know about the result of a DQL query, such as that it was cut.",
  fields: (t) => ({
    severity: t.exposeString("severity", { description: "`INFO` or `WARNING`." }),
    type: t.exposeString("notificationType", { description: "A code, such as `API_RECORDS_LIMIT_ADDED`." }),
    message: t.exposeString("message", { description: "What happened, in a sentence." }),
  }),
});

const DqlResult = builder
  .objectRef<Omit<GrailResult, "types"> & Pick<QueryResult, "rows" | "columns">>("DqlResult")
  .implement({
    description: "The result of a DQL query.",
    fields: (t) => ({
      records: t.expose("records", {
        type: ["JSON"],
        description: "The records. As in Grail, a long is a string of digits, and a duration a string of nanoseconds.",
      }),
      columns: t.exposeStringList("columns", { description: "The names of the records' fields, in order." }),
      types: t.field({
        type: ["JSON"],
        description: "The types of the fields, in Grail's form: `mappings` for each `indexRange` of records.",
        resolve: ({ rows }) => grailTypes(rows),
      }),
      notifications: t.field({
        type: [DqlNotification],
        description: "Warnings and remarks. A result that was cut says so here.",
        resolve: ({ metadata }) => metadata.grail.notifications,
      }),
      scannedRecords: t.field({
        type: "SafeInt",
        description: "The number of visible records that the query read or counted.",
        resolve: ({ metadata }) => metadata.grail.scannedRecords,
      }),
      metadata: t.expose("metadata", {
        type: "JSON",
        description: "The query's id, canonical text, timeframe and statistics, in Grail's form.",
      }),
    }),
  });

builder.queryField("dql", (t) =>
  t.field({
    type: DqlResult,
    description: "Runs a DQL query on the visible records and entities.",
    args: {
      query: t.arg.string({ required: true, description: "The query, such as `fetch logs | limit 10`." }),
      from: t.arg({
        type: "Time",
        description:
          "The start of the timeframe, unless the query names its own. The default is two hours before `to`.",
      }),
      to: t.arg({ type: "Time", description: "The end of that timeframe. The default is now." }),
      timezone: t.arg.string({
        description: "The time zone of the query, such as `Europe/Vienna`. The default is UTC.",
      }),
      maxResultRecords: t.arg.int({
        description: "The number of records at which the result is cut. The default is 1,000, or a final `limit`.",
      }),
    },
    async resolve(_, { query, from, to, timezone, maxResultRecords }, { session }) {
      if ((maxResultRecords ?? 0) < 0) throw badInput("`maxResultRecords` must not be negative.");
      const now = Date.now();
      const answer = await runDql(session, {
        query,
        now: now * 1000,
        from: resolveTime(from, now),
        to: resolveTime(to, now),
        timezone: timezone ?? undefined,
        maxResultRecords: maxResultRecords ?? undefined,
      });
      const { queryId, rows, columns } = answer;
      return { ...toGrailResult(answer, { queryId, includeTypes: false }), rows, columns };
    },
  }),
);
