import { textProblem } from "../core/storable.js";
import { unrestrictedPermissions } from "../policy/access/bind.js";
import { type BindingWithRelations, parseBinding } from "../services/auth/load-access.js";
import { authorizeQuery } from "../services/auth/permissions.js";
import { runChange } from "../services/change.js";
import { bindPolicy, listBindings, readBindingGroup, unbindPolicy, updateBinding } from "../services/iam/bindings.js";
import { BoundaryType } from "./boundaries.js";
import { builder } from "./builder.js";
import { GroupType } from "./groups.js";
import { PolicyType } from "./policies.js";

// The resolvers that check a permission are async so that they reject instead of throwing. RelationLoader explains why
// that matters inside a list.
const BindingType = builder.objectRef<BindingWithRelations>("Binding").implement({
  description: "A binding gives a policy to a group, optionally with parameters and boundaries.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "The id to pass to `updateBinding` and `unbindPolicy`." }),
    group: t.field({
      type: GroupType,
      description: "The group that gets the policy. Needs pail:identities:read, unless you are a member of the group.",
      resolve: async (binding, _, { session }) => readBindingGroup(session, binding),
    }),
    policy: t.field({
      type: PolicyType,
      description: "The policy that is bound. Needs iam:policies:read.",
      resolve: async ({ policy }, _, { session }) => {
        authorizeQuery(session, "iam:policies:read", "policies");
        return policy;
      },
    }),
    boundaries: t.field({
      type: [BoundaryType],
      description:
        "The boundaries that restrict the policy. Each is applied separately, and the group gets what any one of them allows. Needs iam:boundaries:read, unless the list is empty.",
      resolve: async ({ boundaries }, _, { session }) => {
        if (boundaries.length > 0) authorizeQuery(session, "iam:boundaries:read", "boundaries");
        return boundaries.map(({ boundary }) => boundary);
      },
    }),
    parameters: t.expose("parameters", {
      type: "JSON",
      nullable: true,
      description: "The values of `${bindParam:…}`, by name.",
    }),
    unrestrictedPermissions: t.stringList({
      description:
        "The permissions that the policy allows and that at least one of the boundaries does not restrict. Empty if the binding has no boundary.",
      resolve: (binding) => unrestrictedPermissions(parseBinding(binding)),
    }),
  }),
});

const BINDINGS_DESCRIPTION = "Its bindings. Only those for which you have iam:bindings:read are listed.";

builder.prismaObjectField(GroupType, "bindings", (t) =>
  t.field({
    type: [BindingType],
    description: BINDINGS_DESCRIPTION,
    resolve: ({ id }, _, { session, relations }) =>
      relations.load(`Group.bindings ${id}`, () => listBindings(session, { groupId: id })),
  }),
);

builder.prismaObjectField(PolicyType, "bindings", (t) =>
  t.field({
    type: [BindingType],
    description: BINDINGS_DESCRIPTION,
    resolve: ({ id }, _, { session, relations }) =>
      relations.load(`Policy.bindings ${id}`, () => listBindings(session, { policyId: id })),
  }),
);

const PARAMETERS_DESCRIPTION =
  "A JSON object with a string, or a list of strings, for each `${bindParam:…}`. A missing or unused parameter is an error.";

export const BindPolicyInput = builder.inputType("BindPolicyInput", {
  description: "A new binding. The group, the policy and the boundaries are given by name.",
  fields: (t) => ({
    group: t.string({ required: true, description: "The group's name." }),
    policy: t.string({ required: true, description: "The policy's name." }),
    boundaries: t.stringList({ description: "The boundaries' names." }),
    parameters: t.field({ type: "JSON", description: PARAMETERS_DESCRIPTION }),
  }),
});

const UpdateBindingInput = builder.inputType("UpdateBindingInput", {
  description: "Changes to a binding. An omitted field keeps its value.",
  fields: (t) => ({
    boundaries: t.stringList({ description: "The names of the boundaries. This list replaces the current one." }),
    parameters: t.field({ type: "JSON", description: PARAMETERS_DESCRIPTION }),
  }),
});

const idArgs = builder.args((t) => ({ id: t.id({ required: true, description: "The binding's id." }) }));

/** Returns a Prisma condition for an optional name. A name that PostgreSQL could not store matches nothing. */
function whereName(name: string | null | undefined): { name: { in: string[] } } | undefined {
  if (name == null) return undefined;
  return { name: { in: textProblem(name) ? [] : [name] } };
}

builder.queryField("bindings", (t) =>
  t.field({
    type: [BindingType],
    description: "The bindings for which you have iam:bindings:read.",
    args: {
      group: t.arg.string({ description: "Lists only the bindings of the group with this name." }),
      policy: t.arg.string({ description: "Lists only the bindings of the policy with this name." }),
    },
    resolve: (_, { group, policy }, { session }) =>
      listBindings(session, { group: whereName(group), policy: whereName(policy) }),
  }),
);

builder.mutationFields((t) => ({
  bindPolicy: t.field({
    type: BindingType,
    description:
      "Binds a policy to a group. The same policy can be bound to a group several times, with different parameters or boundaries. Needs iam:bindings:write.",
    args: { input: t.arg({ type: BindPolicyInput, required: true, description: "The binding." }) },
    resolve: (_, { input }, { session }) => runChange(session, (transaction) => bindPolicy(transaction, input)),
  }),
  updateBinding: t.field({
    type: BindingType,
    description: "Changes a binding's boundaries or parameters. Needs iam:bindings:write.",
    args: { ...idArgs, input: t.arg({ type: UpdateBindingInput, required: true, description: "The changes." }) },
    resolve: (_, { id, input }, { session }) =>
      runChange(session, (transaction) => updateBinding(transaction, id, input)),
  }),
  unbindPolicy: t.boolean({
    description: "Deletes a binding. Needs iam:bindings:write.",
    args: idArgs,
    resolve: (_, { id }, { session }) =>
      runChange(session, (transaction) => unbindPolicy(transaction, id)).then(() => true),
  }),
}));
