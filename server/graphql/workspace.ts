import { applyWorkspace, type Plan as PlanShape, planWorkspace } from "../services/apply/apply.js";
import type { Step } from "../services/apply/step.js";
import { readEnvironmentId } from "../services/iam/environment-id.js";
import { BindPolicyInput } from "./bindings.js";
import { CreateBoundaryInput } from "./boundaries.js";
import { CreateBucketInput } from "./buckets.js";
import { builder } from "./builder.js";
import { CreateFieldsetInput } from "./fieldsets.js";
import { CreateGroupInput } from "./groups.js";
import { CreatePolicyInput } from "./policies.js";
import { TableRoutesInput } from "./routes.js";
import { CreateUserInput } from "./users.js";

const WorkspaceInput = builder.inputType("WorkspaceInput", {
  description:
    "An environment as it should be. The user `admin` and the group `admins` are left alone unless they are given.",
  fields: (t) => ({
    environmentId: t.string({ description: "What `global:environmentId` tests. Left out, it stays as it is." }),
    buckets: t.field({
      type: [CreateBucketInput],
      required: true,
      defaultValue: [],
      description: "The custom buckets.",
    }),
    fieldsets: t.field({
      type: [CreateFieldsetInput],
      required: true,
      defaultValue: [],
      description: "The fieldsets.",
    }),
    routes: t.field({
      type: [TableRoutesInput],
      required: true,
      defaultValue: [],
      description: "The routing rules, by table.",
    }),
    policies: t.field({
      type: [CreatePolicyInput],
      required: true,
      defaultValue: [],
      description: "The policies, but for the predefined ones.",
    }),
    boundaries: t.field({
      type: [CreateBoundaryInput],
      required: true,
      defaultValue: [],
      description: "The boundaries.",
    }),
    groups: t.field({ type: [CreateGroupInput], required: true, defaultValue: [], description: "The groups." }),
    users: t.field({
      type: [CreateUserInput],
      required: true,
      defaultValue: [],
      description: "The users, with their groups.",
    }),
    bindings: t.field({
      type: [BindPolicyInput],
      required: true,
      defaultValue: [],
      description: "The bindings of those groups.",
    }),
  }),
});

const PlanAction = builder.enumType("PlanAction", {
  description: "What a step does.",
  values: {
    CREATE: { description: "Adds it." },
    UPDATE: { description: "Changes it." },
    DELETE: { description: "Removes it." },
  },
});

const PlanStep = builder.objectRef<Step>("PlanStep").implement({
  description: "One change.",
  fields: (t) => ({
    action: t.expose("action", { type: PlanAction, description: "What it does." }),
    kind: t.exposeString("kind", { description: "To what, such as `bucket` or `binding`." }),
    name: t.exposeString("name", { description: "To which one." }),
    details: t.stringList({
      description: "What differs, in lines for people.",
      resolve: ({ details }) => details ?? [],
    }),
    destroysRecords: t.boolean({
      description: "True for a deleted bucket and a shorter retention.",
      resolve: ({ destroysRecords }) => destroysRecords === true,
    }),
  }),
});

const Plan = builder.objectRef<PlanShape>("Plan").implement({
  description: "The changes that make the server match a workspace.",
  fields: (t) => ({
    steps: t.expose("steps", { type: [PlanStep], description: "In the order in which they run." }),
    kept: t.expose("kept", { type: [PlanStep], description: "The removals that `prune` would add." }),
    digest: t.exposeString("digest", {
      description: "Pass it to `applyWorkspace`, to apply these steps and no others.",
    }),
  }),
});

const workspaceArgs = builder.args((t) => ({
  input: t.field({ type: WorkspaceInput, required: true, description: "The workspace." }),
  prune: t.boolean({ defaultValue: false, description: "Removes what the workspace lacks." }),
}));

builder.queryFields((t) => ({
  environmentId: t.string({
    description: "What `global:environmentId` tests, and `${global:levelId}` stands for.",
    resolve: (_, __, { session }) => readEnvironmentId(session),
  }),
  planWorkspace: t.field({
    type: Plan,
    description: "What `applyWorkspace` would do. It takes the permission to list each kind of thing.",
    args: workspaceArgs,
    resolve: (_, { input, prune }, { session }) => planWorkspace(session, input, prune === true),
  }),
}));

builder.mutationField("applyWorkspace", (t) =>
  t.field({
    type: Plan,
    description: "Makes the plan, and runs it in one transaction. Each step takes the permission of its own mutation.",
    args: {
      ...workspaceArgs,
      confirmDataLoss: t.arg.boolean({
        defaultValue: false,
        description: "Without it, a plan that destroys records is refused.",
      }),
      digest: t.arg.string({ description: "CONFLICT unless the plan still has this digest." }),
    },
    resolve: (_, { input, ...options }, { session }) => applyWorkspace(session, input, options),
  }),
);
