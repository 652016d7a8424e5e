import { deleteEntities, listEntities, listViews } from "../services/data/entities.js";
import { entityCursor } from "../store/cursor.js";
import type { VisibleEntity } from "../store/entities.js";
import { DEFAULT_PAGE_SIZE, dryRunArgs, filterArgs, onlyArgs, pageArgs } from "./arguments.js";
import { builder } from "./builder.js";
import { connectionType } from "./connection.js";
import { DeleteResultType } from "./records.js";

const ViewType = builder.objectRef<{ name: string }>("View").implement({
  description: "A named set of entities: `dt.entity.<type>` has those of one type, and `dt.entity` has all of them.",
  fields: (t) => ({ name: t.exposeString("name", { description: "The view's name, such as `dt.entity.host`." }) }),
});

const EntityType = builder.objectRef<VisibleEntity>("Entity").implement({
  description: "A host, a service or another thing that records are about. Entities are not stored in buckets.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "An id that is unique within the entity's view." }),
    view: t.exposeString("view", { description: "The view for the entity's type, such as `dt.entity.host`." }),
    name: t.exposeString("name", { nullable: true, description: "A human-readable name." }),
    fields: t.field({
      type: "JSON",
      description: "The entity's fields, as a JSON object whose keys are dotted names.",
      args: onlyArgs,
      resolve: ({ json }, { only }, { fieldPicker }) => fieldPicker.pick(json, only),
    }),
  }),
});

const EntityConnection = connectionType(EntityType, entityCursor);

const entityArgs = builder.args((t) => ({
  view: t.string({
    required: true,
    description: "`dt.entity.<type>` for the entities of one type, or `dt.entity` for all entities.",
  }),
  ...filterArgs,
}));

builder.queryFields((t) => ({
  views: t.field({
    type: [ViewType],
    description: "Lists `dt.entity` and every view in which you can see an entity. Needs storage:entities:read.",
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
    type: DeleteResultType,
    description:
      "Deletes the entities that `entities` would return for the same arguments. Needs storage:records:delete.",
    args: { ...entityArgs, ...dryRunArgs },
    resolve: async (_, { view, filter, dryRun }, { session }) => ({
      count: await deleteEntities(session, view, filter, dryRun === true),
      dryRun: dryRun === true,
    }),
  }),
);
