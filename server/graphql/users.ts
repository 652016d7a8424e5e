import { auditQuery } from "../services/auth/permissions.js";
import { runChange } from "../services/change.js";
import { listUserGroups } from "../services/iam/groups.js";
import { changeGroups, createUser, deleteUser, findUser, leaveGroup, listUsers } from "../services/iam/users.js";
import { requireCaller } from "../services/session.js";
import { nameArgs } from "./arguments.js";
import { builder } from "./builder.js";
import { GroupType } from "./groups.js";

export const UserType = builder.prismaObject("User", {
  description: "A person or a program. A user has no permissions until a policy is bound to one of their groups.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "An id that never changes." }),
    name: t.exposeString("name", {
      description:
        "The user's name, which is the value of `${global:userId}` in policies. For a single sign-on user, it starts with `oidc:`.",
    }),
    groups: t.field({
      type: [GroupType],
      description: "The user's groups. Listing another user's groups needs pail:identities:read.",
      resolve: ({ id }, _, { session, relations }) =>
        relations.load(`User.groups ${id}`, () => listUserGroups(session, id)),
    }),
    signOnWarning: t.string({
      nullable: true,
      description:
        "Why the access token of a single sign-on user gives no group, or not one that it names. It is null if there is no such problem, and for anyone but the caller.",
      resolve: ({ id }, _, { session: { caller } }) => (id === caller?.user.id ? caller.signOnWarning : null),
    }),
  }),
});

builder.prismaObjectField(GroupType, "members", (t) =>
  t.field({
    type: [UserType],
    description: "The local users in the group. Single sign-on users are not listed. Needs pail:identities:read.",
    resolve: ({ id }, _, { session, relations }) =>
      relations.load(`Group.members ${id}`, () => listUsers(session, { memberships: { some: { groupId: id } } })),
  }),
);

export const CreateUserInput = builder.inputType("CreateUserInput", {
  description: "A user.",
  fields: (t) => ({
    name: t.string({ required: true, description: "A name that is unique among users and contains no colon." }),
    groups: t.stringList({ description: "The names of the user's groups." }),
  }),
});

const UpdateUserInput = builder.inputType("UpdateUserInput", {
  description: "Changes to a user. An omitted field keeps its value.",
  fields: (t) => ({
    groups: t.stringList({ description: "The names of the user's groups. This list replaces the current one." }),
  }),
});

const membershipArgs = builder.args((t) => ({
  user: t.string({ required: true, description: "The user's name." }),
  group: t.string({ required: true, description: "The group's name." }),
}));

builder.queryFields((t) => ({
  viewer: t.field({
    type: UserType,
    description: "The user who is making this request.",
    resolve: (_, __, { session }) => {
      auditQuery(session, "viewer");
      return requireCaller(session).user;
    },
  }),
  users: t.prismaField({
    type: [UserType],
    description: "Every local user. Needs pail:identities:read.",
    resolve: (query, _, __, { session }) => listUsers(session, {}, query),
  }),
  user: t.prismaField({
    type: UserType,
    nullable: true,
    description: "The local user with this name, or null. Needs pail:identities:read.",
    args: nameArgs,
    resolve: (query, _, { name }, { session }) => findUser(session, name, query),
  }),
}));

builder.mutationFields((t) => ({
  createUser: t.field({
    type: UserType,
    description: "Creates a local user. Needs pail:identities:write.",
    args: { input: t.arg({ type: CreateUserInput, required: true, description: "The user." }) },
    resolve: (_, { input }, { session }) =>
      runChange(session, (transaction) => createUser(transaction, input.name, input.groups ?? [])),
  }),
  updateUser: t.field({
    type: UserType,
    description: "Replaces a user's groups. Needs pail:identities:write.",
    args: { ...nameArgs, input: t.arg({ type: UpdateUserInput, required: true, description: "The changes." }) },
    resolve: (_, { name, input }, { session }) =>
      runChange(session, (transaction) => changeGroups(transaction, name, (groups) => input.groups ?? groups)),
  }),
  addUserToGroup: t.field({
    type: UserType,
    description: "Adds a user to a group. Needs pail:identities:write.",
    args: membershipArgs,
    resolve: (_, { user, group }, { session }) =>
      runChange(session, (transaction) => changeGroups(transaction, user, (groups) => [...groups, group])),
  }),
  removeUserFromGroup: t.field({
    type: UserType,
    description: "Removes a user from a group. Needs pail:identities:write.",
    args: membershipArgs,
    resolve: (_, { user, group }, { session }) =>
      runChange(session, (transaction) => leaveGroup(transaction, user, group)),
  }),
  deleteUser: t.boolean({
    description: "Deletes a user and their tokens. Needs pail:identities:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) =>
      runChange(session, (transaction) => deleteUser(transaction, name)).then(() => true),
  }),
}));
