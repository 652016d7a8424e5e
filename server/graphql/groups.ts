import { change } from "../services/change.js";
import { createGroup, deleteGroup, findGroup, listGroups, renameGroup } from "../services/iam/groups.js";
import { nameArgs } from "./arguments.js";
import { builder } from "./builder.js";

export const Group = builder.prismaObject("Group", {
  description: "Users who share bindings.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "What `iam:boundGroup` takes, besides the name." }),
    name: t.exposeString("name", { description: "Unique among groups." }),
  }),
});

export const CreateGroupInput = builder.inputType("CreateGroupInput", {
  description: "A group.",
  fields: (t) => ({ name: t.string({ required: true, description: "Unique among groups." }) }),
});

const UpdateGroupInput = builder.inputType("UpdateGroupInput", {
  description: "Changes to a group.",
  fields: (t) => ({
    name: t.string({ description: "Its new name. Policies that test the old one no longer match it." }),
  }),
});

builder.queryFields((t) => ({
  groups: t.prismaField({
    type: [Group],
    description: "Every group. Needs pail:identities:read.",
    resolve: (query, _, __, { session }) => listGroups(session, query),
  }),
  group: t.prismaField({
    type: Group,
    nullable: true,
    description: "One group. Needs pail:identities:read.",
    args: nameArgs,
    resolve: (query, _, { name }, { session }) => findGroup(session, name, query),
  }),
}));

builder.mutationFields((t) => ({
  createGroup: t.field({
    type: Group,
    description: "Needs pail:identities:write.",
    args: { input: t.arg({ type: CreateGroupInput, required: true, description: "The group." }) },
    resolve: (_, { input }, { session }) => change(session, (it) => createGroup(it, input.name)),
  }),
  updateGroup: t.field({
    type: Group,
    description: "Needs pail:identities:write.",
    args: { ...nameArgs, input: t.arg({ type: UpdateGroupInput, required: true, description: "The changes." }) },
    resolve: (_, { name, input }, { session }) => change(session, (it) => renameGroup(it, name, input.name ?? name)),
  }),
  deleteGroup: t.boolean({
    description: "Its memberships and bindings go with it. Needs pail:identities:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => change(session, (it) => deleteGroup(it, name)).then(() => true),
  }),
}));
