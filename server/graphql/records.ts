import type { VisibleRecord } from "../query/page.js";
import { deleteRecords, listRecords } from "../services/data/records.js";
import { tail } from "../services/data/tail.js";
import { recordCursor } from "../store/cursor.js";
import { DEFAULT_PAGE_SIZE, dryRunArgs, onlyArgs, pageArgs, recordArgs, tailArgs } from "./arguments.js";
import { builder } from "./builder.js";
import { connectionType } from "./connection.js";

const Order = builder.enumType("Order", {
  description: "The order of records by time. Records with the same time are ordered by arrival.",
  values: {
    NEWEST_FIRST: { description: "The latest time first." },
    OLDEST_FIRST: { description: "The earliest time first." },
  },
});

const RecordType = builder.objectRef<VisibleRecord>("Record").implement({
  description: "A log line, an event, a span or a metric's data point.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "A unique, opaque id." }),
    timestamp: t.expose("timestamp", { type: "DateTime", description: "The record's time." }),
    bucket: t.exposeString("bucket", { description: "The name of the bucket that holds the record." }),
    fields: t.field({
      type: "JSON",
      description: "The fields that you may see, as a JSON object whose keys are dotted names.",
      args: onlyArgs,
      resolve: ({ json }, { only }, { fieldPicker }) => fieldPicker.pick(json, only),
    }),
  }),
});

const RecordConnection = connectionType(RecordType, recordCursor);

export const DeleteResultType = builder.objectRef<{ count: number; dryRun: boolean }>("DeleteResult").implement({
  description: "The result of a deletion.",
  fields: (t) => ({
    count: t.expose("count", {
      type: "SafeInt",
      description: "The number of records or entities that were deleted or, in a dry run, would be deleted.",
    }),
    dryRun: t.exposeBoolean("dryRun", { description: "True if this was a dry run, which deletes nothing." }),
  }),
});

builder.queryField("records", (t) =>
  t.field({
    type: RecordConnection,
    description:
      "The records of a table that you may see. Without `from` and `to`, the query covers all retained records. If your policies could not let you see any record of the table, it fails with FORBIDDEN and names the missing permission.",
    args: {
      ...recordArgs,
      order: t.arg({
        type: Order,
        defaultValue: "NEWEST_FIRST",
        description: "Whether the newest or the oldest records come first.",
      }),
      ...pageArgs,
    },
    resolve: (_, args, { session }) =>
      listRecords(session, args, args.order ?? "NEWEST_FIRST", args.first ?? DEFAULT_PAGE_SIZE, args.after),
  }),
);

builder.mutationField("deleteRecords", (t) =>
  t.field({
    type: DeleteResultType,
    description:
      "Deletes the records that `records` would return for the same arguments. Needs storage:records:delete.",
    args: { ...recordArgs, ...dryRunArgs },
    resolve: async (_, args, { session }) => ({
      count: await deleteRecords(session, args, args.dryRun === true),
      dryRun: args.dryRun === true,
    }),
  }),
);

builder.subscriptionField("tail", (t) =>
  t.field({
    type: [RecordType],
    description:
      "Streams the new records that you may see. Access is checked again for each batch, and the stream ends if your access is revoked.",
    args: tailArgs,
    subscribe: (_, args, { session }) => tail(session, args),
    resolve: (records) => records as VisibleRecord[],
  }),
);
