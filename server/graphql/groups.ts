import { runChange } from "../services/change.js";
import { createGroup, deleteGroup, findGroup, listGroups, renameGroup } from "../services/iam/groups.js";
import { nameArgs } from "./arguments.js";
import { builder } from "./builder.js";

export const GroupType = builder.prismaObject("Group", {
  description: "A set of users. Policies are bound to groups, and apply to their members.",
  fields: (t) => ({
    id: t.exposeID("id", {
      description: "The group's id. A condition on `iam:boundGroup` can give either this id or the name.",
    }),
    name: t.exposeString("name", { description: "A name that is unique among groups." }),
  }),
});

export const CreateGroupInput = builder.inputType("CreateGroupInput", {
  description: "A group.",
  fields: (t) => ({ name: t.string({ required: true, description: "A name that is unique among groups." }) }),
});

const UpdateGroupInput = builder.inputType("UpdateGroupInput", {
  description: "Changes to a group.",
  fields: (t) => ({
    name: t.string({
      description: "The new name. Conditions that test for the old name will no longer match the group.",
    }),
  }),
});

builder.queryFields((t) => ({
  groups: t.prismaField({
    type: [GroupType],
    description: "Every group. Needs pail:identities:read.",
    resolve: (query, _, __, { session }) => listGroups(session, query),
  }),
  group: t.prismaField({
    type: GroupType,
    nullable: true,
    description: "The group with this name, or null. Needs pail:identities:read.",
    args: nameArgs,
    resolve: (query, _, { name }, { session }) => findGroup(session, name, query),
  }),
}));

builder.mutationFields((t) => ({
  createGroup: t.field({
    type: GroupType,
    description: "Creates a group. Needs pail:identities:write.",
    args: { input: t.arg({ type: CreateGroupInput, required: true, description: "The group." }) },
    resolve: (_, { input }, { session }) => runChange(session, (transaction) => createGroup(transaction, input.name)),
  }),
  updateGroup: t.field({
    type: GroupType,
    description: "Renames a group. Needs pail:identities:write.",
    args: { ...nameArgs, input: t.arg({ type: UpdateGroupInput, required: true, description: "The changes." }) },
    resolve: (_, { name, input }, { session }) =>
      runChange(session, (transaction) => renameGroup(transaction, name, input.name ?? name)),
  }),
  deleteGroup: t.boolean({
    description: "Deletes a group, with its memberships and bindings. Needs pail:identities:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) =>
      runChange(session, (transaction) => deleteGroup(transaction, name)).then(() => true),
  }),
}));
