import { change } from "../services/change.js";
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
  name: "What `storage:fieldset-name` takes.",
  fields: "The sensitive fields. Their dotted children are hidden with them.",
  tables: "It covers every bucket of these tables. With neither tables nor buckets, it covers all.",
  buckets: "It covers these buckets, too.",
};

const Fieldset = builder.prismaObject("Fieldset", {
  description: "Fields that are absent for everyone without storage:fieldsets:read for it.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "It never changes." }),
    name: t.exposeString("name", { description: DESCRIPTIONS.name }),
    fields: t.exposeStringList("fields", { description: DESCRIPTIONS.fields }),
    tables: t.exposeStringList("tables", { description: DESCRIPTIONS.tables }),
    buckets: t.exposeStringList("buckets", { description: DESCRIPTIONS.buckets }),
    version: t.exposeInt("version", { description: "Raised by each update." }),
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
  description: "Each list that is given replaces the old one.",
  fields: (t) => ({
    fields: t.stringList({ description: DESCRIPTIONS.fields }),
    tables: t.stringList({ description: DESCRIPTIONS.tables }),
    buckets: t.stringList({ description: DESCRIPTIONS.buckets }),
  }),
});

builder.queryFields((t) => ({
  fieldsets: t.prismaField({
    type: [Fieldset],
    description: "Every fieldset. Needs storage:fieldset-definitions:read.",
    resolve: (query, _, __, { session }) => listFieldsets(session, query),
  }),
  fieldset: t.prismaField({
    type: Fieldset,
    nullable: true,
    description: "One fieldset. Needs storage:fieldset-definitions:read.",
    args: nameArgs,
    resolve: (query, _, { name }, { session }) => findFieldset(session, name, query),
  }),
}));

builder.mutationFields((t) => ({
  createFieldset: t.field({
    type: Fieldset,
    description: "It hides its fields in old records too. Needs storage:fieldset-definitions:write.",
    args: { input: t.arg({ type: CreateFieldsetInput, required: true, description: "The fieldset." }) },
    resolve: (_, { input }, { session }) => change(session, (it) => createFieldset(it, input)),
  }),
  updateFieldset: t.field({
    type: Fieldset,
    description: "Needs storage:fieldset-definitions:write.",
    args: { ...versionArgs, input: t.arg({ type: UpdateFieldsetInput, required: true, description: "The changes." }) },
    resolve: (_, { name, version, input }, { session }) =>
      change(session, (it) => updateFieldset(it, name, version, input)),
  }),
  deleteFieldset: t.boolean({
    description: "Its fields are then visible to every reader. Needs storage:fieldset-definitions:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => change(session, (it) => deleteFieldset(it, name)).then(() => true),
  }),
}));
