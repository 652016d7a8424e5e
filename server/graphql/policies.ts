import { parametersOf } from "../policy/access/fill.js";
import { change } from "../services/change.js";
import { createPolicy, deletePolicy, findPolicy, listPolicies, updatePolicy } from "../services/iam/policies.js";
import { diagnose, readPolicy } from "../services/iam/policy-texts.js";
import { nameArgs, versionArgs } from "./arguments.js";
import { builder } from "./builder.js";
import { Diagnostic } from "./diagnostics.js";

export const Policy = builder.prismaObject("Policy", {
  description: "ALLOW and DENY statements. They take effect for the groups that it is bound to.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "What `iam:policyUuid` takes, besides the name." }),
    name: t.exposeString("name", { description: "Unique among policies." }),
    description: t.exposeString("description", { nullable: true, description: "What it is for." }),
    statements: t.exposeString("statements", { description: "Its text, as it was given." }),
    predefined: t.exposeBoolean("predefined", {
      description: "A predefined policy can be bound, and not edited or deleted.",
    }),
    version: t.exposeInt("version", { description: "Raised by each update." }),
    parameters: t.stringList({
      description: "The names of the parameters that a binding must give.",
      resolve: ({ statements }) =>
        parametersOf(readPolicy(statements).statements.flatMap(({ conditions }) => conditions)),
    }),
    diagnostics: t.field({
      type: [Diagnostic],
      description: "Its warnings and hints.",
      resolve: ({ statements }) => diagnose("policy", statements),
    }),
  }),
});

export const CreatePolicyInput = builder.inputType("CreatePolicyInput", {
  description: "A policy.",
  fields: (t) => ({
    name: t.string({ required: true, description: "Unique among policies." }),
    description: t.string({ description: "What it is for." }),
    statements: t.string({
      required: true,
      description: "Its text. INVALID_POLICY, with `diagnostics`, if it has an error.",
    }),
  }),
});

const UpdatePolicyInput = builder.inputType("UpdatePolicyInput", {
  description: "What is left out stays as it is.",
  fields: (t) => ({
    description: t.string({ description: "What it is for. Null clears it." }),
    statements: t.string({
      description: "Its text. Refused if a binding would then lack a parameter, or have one too many.",
    }),
  }),
});

builder.queryFields((t) => ({
  policies: t.prismaField({
    type: [Policy],
    description: "Every policy. Needs iam:policies:read.",
    resolve: (query, _, __, { session }) => listPolicies(session, query),
  }),
  policy: t.prismaField({
    type: Policy,
    nullable: true,
    description: "One policy. Needs iam:policies:read.",
    args: nameArgs,
    resolve: (query, _, { name }, { session }) => findPolicy(session, name, query),
  }),
}));

builder.mutationFields((t) => ({
  createPolicy: t.field({
    type: Policy,
    description: "Needs iam:policies:write.",
    args: { input: t.arg({ type: CreatePolicyInput, required: true, description: "The policy." }) },
    resolve: (_, { input }, { session }) => change(session, (it) => createPolicy(it, input)),
  }),
  updatePolicy: t.field({
    type: Policy,
    description: "Needs iam:policies:write.",
    args: { ...versionArgs, input: t.arg({ type: UpdatePolicyInput, required: true, description: "The changes." }) },
    resolve: (_, { name, version, input }, { session }) =>
      change(session, (it) => updatePolicy(it, name, version, input)),
  }),
  deletePolicy: t.boolean({
    description: "CONFLICT while it is bound. Needs iam:policies:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => change(session, (it) => deletePolicy(it, name)).then(() => true),
  }),
}));
