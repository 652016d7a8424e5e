import { runChange } from "../services/change.js";
import {
  createFieldset,
  deleteFieldset,
  findFieldset,
  listFieldsets,
  updateFieldset,
} from "../services/data/fieldsets.js";
import { nameArgs, versionArgs } from "./arguments.js";
import { builder } from "./builder.js";

const DESCRIPTIONS = {
  name: "The name that policies match with `storage:fieldset-name`.",
  fields: "The names of the sensitive fields. Fields below them are hidden too: `user` also hides `user.email`.",
  tables:
    "The fieldset applies to every bucket of these tables. If it has neither tables nor buckets, it applies everywhere.",
  buckets: "The fieldset applies to these buckets, in addition to those of `tables`.",
};

const FieldsetType = builder.prismaObject("Fieldset", {
  description:
    "A set of sensitive fields. They are hidden from everyone who lacks storage:fieldsets:read for the fieldset.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "An id that never changes." }),
    name: t.exposeString("name", { description: DESCRIPTIONS.name }),
    fields: t.exposeStringList("fields", { description: DESCRIPTIONS.fields }),
    tables: t.exposeStringList("tables", { description: DESCRIPTIONS.tables }),
    buckets: t.exposeStringList("buckets", { description: DESCRIPTIONS.buckets }),
    version: t.exposeInt("version", { description: "A number that increases with each update." }),
  }),
});

export const CreateFieldsetInput = builder.inputType("CreateFieldsetInput", {
  description: "A fieldset.",
  fields: (t) => ({
    name: t.string({ required: true, description: DESCRIPTIONS.name }),
    fields: t.stringList({ required: true, description: DESCRIPTIONS.fields }),
    tables: t.stringList({ description: DESCRIPTIONS.tables }),
    buckets: t.stringList({ description: DESCRIPTIONS.buckets }),
  }),
});

const UpdateFieldsetInput = builder.inputType("UpdateFieldsetInput", {
  description: "Changes to a fieldset. Each list that is given replaces the current one.",
  fields: (t) => ({
    fields: t.stringList({ description: DESCRIPTIONS.fields }),
    tables: t.stringList({ description: DESCRIPTIONS.tables }),
    buckets: t.stringList({ description: DESCRIPTIONS.buckets }),
  }),
});

builder.queryFields((t) => ({
  fieldsets: t.prismaField({
    type: [FieldsetType],
    description: "Every fieldset. Needs storage:fieldset-definitions:read.",
    resolve: (query, _, __, { session }) => listFieldsets(session, query),
  }),
  fieldset: t.prismaField({
    type: FieldsetType,
    nullable: true,
    description: "The fieldset with this name, or null. Needs storage:fieldset-definitions:read.",
    args: nameArgs,
    resolve: (query, _, { name }, { session }) => findFieldset(session, name, query),
  }),
}));

builder.mutationFields((t) => ({
  createFieldset: t.field({
    type: FieldsetType,
    description:
      "Creates a fieldset. Its fields are also hidden in records that are already stored. Needs storage:fieldset-definitions:write.",
    args: { input: t.arg({ type: CreateFieldsetInput, required: true, description: "The fieldset." }) },
    resolve: (_, { input }, { session }) => runChange(session, (transaction) => createFieldset(transaction, input)),
  }),
  updateFieldset: t.field({
    type: FieldsetType,
    description: "Changes a fieldset. Needs storage:fieldset-definitions:write.",
    args: { ...versionArgs, input: t.arg({ type: UpdateFieldsetInput, required: true, description: "The changes." }) },
    resolve: (_, { name, version, input }, { session }) =>
      runChange(session, (transaction) => updateFieldset(transaction, name, version, input)),
  }),
  deleteFieldset: t.boolean({
    description:
      "Deletes a fieldset, so that it no longer hides its fields from any reader. Needs storage:fieldset-definitions:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) =>
      runChange(session, (transaction) => deleteFieldset(transaction, name)).then(() => true),
  }),
}));
