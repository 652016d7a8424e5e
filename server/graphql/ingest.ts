import { upsertEntities } from "../services/data/write-entities.js";
import { ingestRecords } from "../services/data/write-records.js";
import { changerOf } from "../services/session.js";
import { builder } from "./builder.js";

const IngestResult = builder.objectRef<{ accepted: number; repeated: boolean }>("IngestResult").implement({
  description: "What a write stored.",
  fields: (t) => ({
    accepted: t.exposeInt("accepted", { description: "How many are stored." }),
    repeated: t.exposeBoolean("repeated", {
      description: "True if an earlier request with the same `idempotencyKey` had stored them.",
    }),
  }),
});

const EntityInput = builder.inputType("EntityInput", {
  description: "An entity. What is left out stays as it is.",
  fields: (t) => ({
    id: t.id({ required: true, description: "Unique within the view." }),
    name: t.string({ description: "Its name for people." }),
    fields: t.field({
      type: "JSON",
      description: "A JSON object, which replaces all its fields. Nested objects flatten to dotted names.",
    }),
  }),
});

builder.mutationFields((t) => ({
  ingest: t.field({
    type: IngestResult,
    description: "Stores all the records or none. Needs the table's write permission, or pail:records:write.",
    args: {
      table: t.arg.string({ required: true, description: "Such as `logs`." }),
      bucket: t.arg.string({ description: "Without it, routing rules decide, then the table's default." }),
      records: t.arg({
        type: ["JSON"],
        required: true,
        description:
          "Each is a JSON object: `timestamp` is its time (now, if absent), and nested objects flatten to dotted names.",
      }),
      idempotencyKey: t.arg.string({
        description:
          "A repeat by the same user within 7 days stores nothing new. With other records, it is a CONFLICT.",
      }),
    },
    resolve: (_, args, { session }) => ingestRecords(session, changerOf(session), args),
  }),
  upsertEntities: t.field({
    type: IngestResult,
    description: "Stores all the entities or none, and creates the view on first use. Needs pail:records:write.",
    args: {
      view: t.arg.string({ required: true, description: "`dt.entity.<type>`." }),
      entities: t.arg({ type: [EntityInput], required: true, description: "New entities, or changes to known ones." }),
    },
    resolve: async (_, { view, entities }, { session }) => ({
      accepted: await upsertEntities(session.db, changerOf(session), view, entities),
      repeated: false,
    }),
  }),
}));
