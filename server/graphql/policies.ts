import { parameterNamesIn } from "../policy/access/fill.js";
import { runChange } from "../services/change.js";
import { createPolicy, deletePolicy, findPolicy, listPolicies, updatePolicy } from "../services/iam/policies.js";
import { diagnose, parseValidPolicy } from "../services/iam/policy-texts.js";
import { nameArgs, versionArgs } from "./arguments.js";
import { builder } from "./builder.js";
import { DiagnosticType } from "./diagnostics.js";

export const PolicyType = builder.prismaObject("Policy", {
  description: "A policy is a list of ALLOW and DENY statements. It applies to the groups that it is bound to.",
  fields: (t) => ({
    id: t.exposeID("id", {
      description: "The policy's id. A condition on `iam:policyUuid` can give either this id or the name.",
    }),
    name: t.exposeString("name", { description: "A name that is unique among policies." }),
    description: t.exposeString("description", { nullable: true, description: "A note on what the policy is for." }),
    statements: t.exposeString("statements", { description: "The policy's text, exactly as it was submitted." }),
    predefined: t.exposeBoolean("predefined", {
      description:
        "Whether the policy comes with Pail. A predefined policy can be bound, but cannot be edited or deleted.",
    }),
    version: t.exposeInt("version", { description: "A number that increases with each update." }),
    parameters: t.stringList({
      description: "The names of the parameters that a binding must give.",
      resolve: async ({ statements }, _, { session }) => {
        await session.takeTurn();
        return parameterNamesIn(parseValidPolicy(statements).statements.flatMap(({ conditions }) => conditions));
      },
    }),
    diagnostics: t.field({
      type: [DiagnosticType],
      description: "The linter's warnings and hints for the policy's text.",
      resolve: ({ statements }, _, { session }) => session.takeTurn().then(() => diagnose("policy", statements)),
    }),
  }),
});

export const CreatePolicyInput = builder.inputType("CreatePolicyInput", {
  description: "A policy.",
  fields: (t) => ({
    name: t.string({ required: true, description: "A name that is unique among policies." }),
    description: t.string({ description: "A note on what the policy is for." }),
    statements: t.string({
      required: true,
      description:
        "The policy's text. A text with an error is rejected with INVALID_POLICY, and the error's `diagnostics` say why.",
    }),
  }),
});

const UpdatePolicyInput = builder.inputType("UpdatePolicyInput", {
  description: "Changes to a policy. An omitted field keeps its value.",
  fields: (t) => ({
    description: t.string({ description: "A note on what the policy is for. Null clears it." }),
    statements: t.string({
      description: "The new text. It is rejected if an existing binding would then have a missing or unused parameter.",
    }),
  }),
});

builder.queryFields((t) => ({
  policies: t.prismaField({
    type: [PolicyType],
    description: "Every policy. Needs iam:policies:read.",
    resolve: (query, _, __, { session }) => listPolicies(session, query),
  }),
  policy: t.prismaField({
    type: PolicyType,
    nullable: true,
    description: "The policy with this name, or null. Needs iam:policies:read.",
    args: nameArgs,
    resolve: (query, _, { name }, { session }) => findPolicy(session, name, query),
  }),
}));

builder.mutationFields((t) => ({
  createPolicy: t.field({
    type: PolicyType,
    description: "Creates a policy. Needs iam:policies:write.",
    args: { input: t.arg({ type: CreatePolicyInput, required: true, description: "The policy." }) },
    resolve: (_, { input }, { session }) => runChange(session, (transaction) => createPolicy(transaction, input)),
  }),
  updatePolicy: t.field({
    type: PolicyType,
    description: "Changes a policy. Needs iam:policies:write.",
    args: { ...versionArgs, input: t.arg({ type: UpdatePolicyInput, required: true, description: "The changes." }) },
    resolve: (_, { name, version, input }, { session }) =>
      runChange(session, (transaction) => updatePolicy(transaction, name, version, input)),
  }),
  deletePolicy: t.boolean({
    description: "Deletes a policy. Fails with CONFLICT while a binding uses it. Needs iam:policies:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) =>
      runChange(session, (transaction) => deletePolicy(transaction, name)).then(() => true),
  }),
}));
