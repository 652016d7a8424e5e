import { deleteEntities, listEntities, listViews } from "../services/data/entities.js";
import { entityCursor } from "../store/cursor.js";
import type { VisibleEntity } from "../store/entities.js";
import { DEFAULT_PAGE_SIZE, dryRunArgs, filterArgs, onlyArgs, pageArgs } from "./arguments.js";
import { builder } from "./builder.js";
import { connectionOf } from "./connection.js";
import { fieldsOf } from "./raw-json.js";
import { DeleteResult } from "./records.js";

const View = builder.objectRef<{ name: string }>("View").implement({
  description: "A way to read entities: `dt.entity.<type>` for one type, `dt.entity` for all.",
  fields: (t) => ({ name: t.exposeString("name", { description: "Such as `dt.entity.host`." }) }),
});

const Entity = builder.objectRef<VisibleEntity>("Entity").implement({
  description: "A host, a service or another thing that records are about. It lies in no bucket.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "Unique within its view." }),
    view: t.exposeString("view", { description: "The view of its type." }),
    name: t.exposeString("name", { nullable: true, description: "Its name for people." }),
    fields: t.field({
      type: "JSON",
      description: "Its fields, by dotted name.",
      args: onlyArgs,
      resolve: ({ json }, { only }) => fieldsOf(json, only),
    }),
  }),
});

const EntityConnection = connectionOf(Entity, entityCursor);

const entityArgs = builder.args((t) => ({
  view: t.string({ required: true, description: "`dt.entity.<type>`, or `dt.entity` for all." }),
  ...filterArgs,
}));

builder.queryFields((t) => ({
  views: t.field({
    type: [View],
    description: "`dt.entity`, and each view with a visible entity. Needs storage:entities:read.",
    resolve: async (_, __, { session }) => (await listViews(session)).map((name) => ({ name })),
  }),
  entities: t.field({
    type: EntityConnection,
    description:
      "The visible entities of a view. A filter can also test `entity.id`, `entity.name` and `entity.type`. Needs storage:entities:read.",
    args: { ...entityArgs, ...pageArgs },
    resolve: (_, { view, filter, first, after }, { session }) =>
      listEntities(session, view, filter, first ?? DEFAULT_PAGE_SIZE, after),
  }),
}));

builder.mutationField("deleteEntities", (t) =>
  t.field({
    type: DeleteResult,
    description:
      "Deletes the entities that `entities` would give for the same arguments. Needs storage:records:delete.",
    args: { ...entityArgs, ...dryRunArgs },
    resolve: async (_, { view, filter, dryRun }, { session }) => ({
      count: await deleteEntities(session, view, filter, dryRun === true),
      dryRun: dryRun === true,
    }),
  }),
);
