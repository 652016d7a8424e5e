import { findIdempotencyKey } from "../services/data/idempotency-keys.js";
import { upsertEntities } from "../services/data/write-entities.js";
import { ingestRecords } from "../services/data/write-records.js";
import { requireCallerForChange } from "../services/session.js";
import { builder } from "./builder.js";

const IngestResult = builder.objectRef<{ accepted: number; repeated: boolean }>("IngestResult").implement({
  description: "The result of a write.",
  fields: (t) => ({
    accepted: t.exposeInt("accepted", { description: "The number of records or entities that are stored." }),
    repeated: t.exposeBoolean("repeated", {
      description: "True if an earlier request with the same `idempotencyKey` had already stored the records.",
    }),
  }),
});

const EntityInput = builder.inputType("EntityInput", {
  description: "An entity to create or update. In an update, an omitted field keeps its value.",
  fields: (t) => ({
    id: t.id({ required: true, description: "An id that is unique within the view." }),
    name: t.string({ description: "A human-readable name." }),
    fields: t.field({
      type: "JSON",
      description: "A JSON object that replaces all the entity's fields. Nested objects are flattened to dotted names.",
    }),
  }),
});

builder.queryField("findIdempotencyKey", (t) =>
  t.string({
    nullable: true,
    description:
      "Returns one of the idempotency keys that you have used and that start with `prefix`, or null if there is none. Needs the permission that `ingest` needs for the same table and bucket.",
    args: {
      table: t.arg.string({ required: true, description: "The table that you are about to write to." }),
      bucket: t.arg.string({ description: "The bucket that you are about to write to." }),
      prefix: t.arg.string({ required: true, description: "The start of the key." }),
    },
    resolve: (_, args, { session }) => findIdempotencyKey(session, requireCallerForChange(session), args),
  }),
);

builder.mutationFields((t) => ({
  ingest: t.field({
    type: IngestResult,
    description:
      "Stores a batch of records, either all of them or none. Needs the table's write permission, or pail:records:write.",
    args: {
      table: t.arg.string({ required: true, description: "The table's name, such as `logs`." }),
      bucket: t.arg.string({
        description:
          "The bucket to write to. If it is omitted, the routing rules choose one, or else the table's default bucket is used.",
      }),
      records: t.arg({
        type: ["JSON"],
        required: true,
        description:
          "The records, as JSON objects. `timestamp` sets a record's time and defaults to now. Nested objects are flattened to dotted names.",
      }),
      idempotencyKey: t.arg.string({
        description:
          "A key that makes retries safe. If the same user sends the same key again within 7 days, nothing new is stored. Reusing a key with different records fails with CONFLICT.",
      }),
      dryRun: t.arg.boolean({
        description:
          "If true, the records are checked and refused as usual, but nothing is stored and `idempotencyKey` is ignored.",
      }),
    },
    resolve: (_, args, { session }) => ingestRecords(session, requireCallerForChange(session), args),
  }),
  upsertEntities: t.field({
    type: IngestResult,
    description:
      "Creates or updates entities, either all of them or none. The view is created on first use. Needs pail:records:write.",
    args: {
      view: t.arg.string({ required: true, description: "The view's name, in the form `dt.entity.<type>`." }),
      entities: t.arg({
        type: [EntityInput],
        required: true,
        description: "New entities, or changes to existing ones.",
      }),
    },
    resolve: async (_, { view, entities }, { session }) => ({
      accepted: await upsertEntities(session.db, requireCallerForChange(session), view, entities),
      repeated: false,
    }),
  }),
}));
