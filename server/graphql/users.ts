import { auditQuery } from "../services/auth/permit.js";
import { change } from "../services/change.js";
import { groupsOfUser } from "../services/iam/groups.js";
import { changeGroups, createUser, deleteUser, findUser, leaveGroup, listUsers } from "../services/iam/users.js";
import { callerOf } from "../services/session.js";
import { nameArgs } from "./arguments.js";
import { builder } from "./builder.js";
import { Group } from "./groups.js";
import { related } from "./relation.js";

export const User = builder.prismaObject("User", {
  description: "A person or a program. With no binding, they can do nothing.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "It never changes." }),
    name: t.exposeString("name", {
      description: "What `${global:userId}` stands for. After single sign-on, it starts with `oidc:`.",
    }),
    groups: t.field({
      type: [Group],
      description: "Another user's need pail:identities:read.",
      resolve: ({ id }, _, { session }) => related(session, `User.groups ${id}`, () => groupsOfUser(session, id)),
    }),
  }),
});

builder.prismaObjectField(Group, "members", (t) =>
  t.field({
    type: [User],
    description: "Its local users. Needs pail:identities:read.",
    resolve: ({ id }, _, { session }) =>
      related(session, `Group.members ${id}`, () => listUsers(session, { memberships: { some: { groupId: id } } })),
  }),
);

export const CreateUserInput = builder.inputType("CreateUserInput", {
  description: "A user.",
  fields: (t) => ({
    name: t.string({ required: true, description: "Unique among users, and without a colon." }),
    groups: t.stringList({ description: "The names of their groups." }),
  }),
});

const UpdateUserInput = builder.inputType("UpdateUserInput", {
  description: "What is left out stays as it is.",
  fields: (t) => ({ groups: t.stringList({ description: "The names of all their groups from now on." }) }),
});

const membershipArgs = builder.args((t) => ({
  user: t.string({ required: true, description: "The user's name." }),
  group: t.string({ required: true, description: "The group's name." }),
}));

builder.queryFields((t) => ({
  viewer: t.field({
    type: User,
    description: "The caller.",
    resolve: (_, __, { session }) => {
      auditQuery(session, "viewer");
      return callerOf(session).user;
    },
  }),
  users: t.prismaField({
    type: [User],
    description: "Every local user. Needs pail:identities:read.",
    resolve: (query, _, __, { session }) => listUsers(session, {}, query),
  }),
  user: t.prismaField({
    type: User,
    nullable: true,
    description: "One local user. Needs pail:identities:read.",
    args: nameArgs,
    resolve: (query, _, { name }, { session }) => findUser(session, name, query),
  }),
}));

builder.mutationFields((t) => ({
  createUser: t.field({
    type: User,
    description: "Needs pail:identities:write.",
    args: { input: t.arg({ type: CreateUserInput, required: true, description: "The user." }) },
    resolve: (_, { input }, { session }) => change(session, (it) => createUser(it, input.name, input.groups ?? [])),
  }),
  updateUser: t.field({
    type: User,
    description: "Needs pail:identities:write.",
    args: { ...nameArgs, input: t.arg({ type: UpdateUserInput, required: true, description: "The changes." }) },
    resolve: (_, { name, input }, { session }) =>
      change(session, (it) => changeGroups(it, name, (groups) => input.groups ?? groups)),
  }),
  addUserToGroup: t.field({
    type: User,
    description: "Needs pail:identities:write.",
    args: membershipArgs,
    resolve: (_, { user, group }, { session }) =>
      change(session, (it) => changeGroups(it, user, (groups) => [...groups, group])),
  }),
  removeUserFromGroup: t.field({
    type: User,
    description: "Needs pail:identities:write.",
    args: membershipArgs,
    resolve: (_, { user, group }, { session }) => change(session, (it) => leaveGroup(it, user, group)),
  }),
  deleteUser: t.boolean({
    description: "Their tokens go with them. Needs pail:identities:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => change(session, (it) => deleteUser(it, name)).then(() => true),
  }),
}));
