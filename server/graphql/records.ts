import type { VisibleRecord } from "../query/page.js";
import { deleteRecords, readRecords } from "../services/data/records.js";
import { tail } from "../services/data/tail.js";
import { recordCursor } from "../store/cursor.js";
import { DEFAULT_PAGE_SIZE, dryRunArgs, onlyArgs, pageArgs, recordArgs, tailArgs } from "./arguments.js";
import { builder } from "./builder.js";
import { connectionOf } from "./connection.js";
import { fieldsOf } from "./raw-json.js";

const Order = builder.enumType("Order", {
  description: "By time. Records with equal times keep their order of arrival.",
  values: {
    NEWEST_FIRST: { description: "The latest time first." },
    OLDEST_FIRST: { description: "The earliest time first." },
  },
});

const Record = builder.objectRef<VisibleRecord>("Record").implement({
  description: "A log line, an event, a span or a metric's data point.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "Unique, and opaque." }),
    timestamp: t.expose("timestamp", { type: "DateTime", description: "The record's time." }),
    bucket: t.exposeString("bucket", { description: "The name of the bucket it lies in." }),
    fields: t.field({
      type: "JSON",
      description: "The visible fields, by dotted name.",
      args: onlyArgs,
      resolve: ({ json }, { only }) => fieldsOf(json, only),
    }),
  }),
});

const RecordConnection = connectionOf(Record, recordCursor);

export const DeleteResult = builder.objectRef<{ count: number; dryRun: boolean }>("DeleteResult").implement({
  description: "What a deletion did.",
  fields: (t) => ({
    count: t.expose("count", { type: "SafeInt", description: "How many were deleted, or would be." }),
    dryRun: t.exposeBoolean("dryRun", { description: "True if they were only counted." }),
  }),
});

builder.queryField("records", (t) =>
  t.field({
    type: RecordConnection,
    description:
      "The visible records of a table; with neither `from` nor `to`, all that is kept. FORBIDDEN, naming the missing permission, when no record of the table could be visible.",
    args: {
      ...recordArgs,
      order: t.arg({ type: Order, defaultValue: "NEWEST_FIRST", description: "Which end comes first." }),
      ...pageArgs,
    },
    resolve: (_, args, { session }) =>
      readRecords(session, args, args.order ?? "NEWEST_FIRST", args.first ?? DEFAULT_PAGE_SIZE, args.after),
  }),
);

builder.mutationField("deleteRecords", (t) =>
  t.field({
    type: DeleteResult,
    description: "Deletes the records that `records` would give for the same arguments. Needs storage:records:delete.",
    args: { ...recordArgs, ...dryRunArgs },
    resolve: async (_, args, { session }) => ({
      count: await deleteRecords(session, args, args.dryRun === true),
      dryRun: args.dryRun === true,
    }),
  }),
);

builder.subscriptionField("tail", (t) =>
  t.field({
    type: [Record],
    description: "New visible records. Access is decided anew for each batch, and the tail ends when it is revoked.",
    args: tailArgs,
    subscribe: (_, args, { session }) => tail(session, args),
    resolve: (records) => records as VisibleRecord[],
  }),
);
