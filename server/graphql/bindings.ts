import { textProblem } from "../core/storable.js";
import { unrestrictedPermissions } from "../policy/access/bind.js";
import { parseBinding, type WholeBinding } from "../services/auth/load-access.js";
import { permitQuery } from "../services/auth/permit.js";
import { change } from "../services/change.js";
import { bindPolicy, groupOf, listBindings, unbindPolicy, updateBinding } from "../services/iam/bindings.js";
import { Boundary } from "./boundaries.js";
import { builder } from "./builder.js";
import { Group } from "./groups.js";
import { Policy } from "./policies.js";
import { related } from "./relation.js";

// The guards are async for the reason that `related` gives.
const Binding = builder.objectRef<WholeBinding>("Binding").implement({
  description: "Gives a policy to a group, with parameters and boundaries.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "What `updateBinding` and `unbindPolicy` take." }),
    group: t.field({
      type: Group,
      description: "Needs pail:identities:read, unless you are in it.",
      resolve: async (binding, _, { session }) => groupOf(session, binding),
    }),
    policy: t.field({
      type: Policy,
      description: "Needs iam:policies:read.",
      resolve: async ({ policy }, _, { session }) => {
        permitQuery(session, "iam:policies:read", "policies");
        return policy;
      },
    }),
    boundaries: t.field({
      type: [Boundary],
      description: "Several add up. Needs iam:boundaries:read, if there are any.",
      resolve: async ({ boundaries }, _, { session }) => {
        if (boundaries.length > 0) permitQuery(session, "iam:boundaries:read", "boundaries");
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
        "The allowed permissions to which one of its boundaries adds no condition. Empty when it has no boundary.",
      resolve: (binding) => unrestrictedPermissions(parseBinding(binding)),
    }),
  }),
});

const OWN_BINDINGS = "Those of its bindings for which you have iam:bindings:read.";

builder.prismaObjectField(Group, "bindings", (t) =>
  t.field({
    type: [Binding],
    description: OWN_BINDINGS,
    resolve: ({ id }, _, { session }) =>
      related(session, `Group.bindings ${id}`, () => listBindings(session, { groupId: id })),
  }),
);

builder.prismaObjectField(Policy, "bindings", (t) =>
  t.field({
    type: [Binding],
    description: OWN_BINDINGS,
    resolve: ({ id }, _, { session }) =>
      related(session, `Policy.bindings ${id}`, () => listBindings(session, { policyId: id })),
  }),
);

const PARAMETERS =
  "A JSON object with a string, or a list of strings, for each `${bindParam:…}`. One that is missing or unused is refused.";

export const BindPolicyInput = builder.inputType("BindPolicyInput", {
  description: "Groups, policies and boundaries are given by name.",
  fields: (t) => ({
    group: t.string({ required: true, description: "The group's name." }),
    policy: t.string({ required: true, description: "The policy's name." }),
    boundaries: t.stringList({ description: "The boundaries' names." }),
    parameters: t.field({ type: "JSON", description: PARAMETERS }),
  }),
});

const UpdateBindingInput = builder.inputType("UpdateBindingInput", {
  description: "What is left out stays as it is.",
  fields: (t) => ({
    boundaries: t.stringList({ description: "The names of all its boundaries from now on." }),
    parameters: t.field({ type: "JSON", description: PARAMETERS }),
  }),
});

const idArgs = builder.args((t) => ({ id: t.id({ required: true, description: "The binding's id." }) }));

function named(name: string | null | undefined): { name: { in: string[] } } | undefined {
  return name == null ? undefined : { name: { in: textProblem(name) ? [] : [name] } };
}

builder.queryField("bindings", (t) =>
  t.field({
    type: [Binding],
    description: "The bindings for which you have iam:bindings:read.",
    args: {
      group: t.arg.string({ description: "Only this group's." }),
      policy: t.arg.string({ description: "Only this policy's." }),
    },
    resolve: (_, { group, policy }, { session }) =>
      listBindings(session, { group: named(group), policy: named(policy) }),
  }),
);

builder.mutationFields((t) => ({
  bindPolicy: t.field({
    type: Binding,
    description:
      "One policy can be bound to a group several times, with other parameters or boundaries. Needs iam:bindings:write.",
    args: { input: t.arg({ type: BindPolicyInput, required: true, description: "The binding." }) },
    resolve: (_, { input }, { session }) => change(session, (it) => bindPolicy(it, input)),
  }),
  updateBinding: t.field({
    type: Binding,
    description: "Needs iam:bindings:write.",
    args: { ...idArgs, input: t.arg({ type: UpdateBindingInput, required: true, description: "The changes." }) },
    resolve: (_, { id, input }, { session }) => change(session, (it) => updateBinding(it, id, input)),
  }),
  unbindPolicy: t.boolean({
    description: "Needs iam:bindings:write.",
    args: idArgs,
    resolve: (_, { id }, { session }) => change(session, (it) => unbindPolicy(it, id)).then(() => true),
  }),
}));
