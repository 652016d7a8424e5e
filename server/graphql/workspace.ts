/** The API behind `pail apply`, which plans and applies the changes that make the server match a workspace. */
import { type ApplyPlan, applyWorkspace, planWorkspace } from "../services/apply/apply.js";
import type { ExtraAccess } from "../services/apply/extra-access.js";
import type { PlanStep } from "../services/apply/step.js";
import { readEnvironmentId } from "../services/iam/environment-id.js";
import { BindPolicyInput } from "./bindings.js";
import { CreateBoundaryInput } from "./boundaries.js";
import { CreateBucketInput } from "./buckets.js";
import { builder } from "./builder.js";
import { CreateFieldsetInput } from "./fieldsets.js";
import { CreateGroupInput } from "./groups.js";
import { CreatePolicyInput } from "./policies.js";
import { TableRoutesInput } from "./routing-rules.js";
import { CreateUserInput } from "./users.js";

const WorkspaceInput = builder.inputType("WorkspaceInput", {
  description:
    "The desired state of the environment. The user `admin` and the group `admins` are left unchanged unless they are listed.",
  fields: (t) => ({
    environmentId: t.string({
      description:
        "The value that conditions on `global:environmentId` test. If it is omitted, the current value is kept.",
    }),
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
      description: "The policies, except the predefined ones.",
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
      description: "The bindings of the listed groups.",
    }),
  }),
});

const PlanAction = builder.enumType("PlanAction", {
  description: "What a step does.",
  values: {
    CREATE: { description: "Creates the object." },
    UPDATE: { description: "Changes the object." },
    DELETE: { description: "Deletes the object." },
  },
});

const PlanStepType = builder.objectRef<PlanStep>("PlanStep").implement({
  description: "One change in a plan.",
  fields: (t) => ({
    action: t.expose("action", { type: PlanAction, description: "What the step does." }),
    kind: t.exposeString("kind", {
      description: "The kind of object that the step changes, such as `bucket` or `binding`.",
    }),
    name: t.exposeString("name", { description: "The name of the object that the step changes." }),
    details: t.stringList({
      description: "The differences, as human-readable lines.",
      resolve: ({ details }) => details ?? [],
    }),
    destroysRecords: t.boolean({
      description:
        "True if the step permanently deletes records, because it deletes a bucket or shortens its retention.",
      resolve: ({ destroysRecords }) => destroysRecords === true,
    }),
  }),
});

const ExtraAccessType = builder.objectRef<ExtraAccess>("ExtraAccess").implement({
  description: "Access that someone has after a plan, or may have, and that the workspace does not give them.",
  fields: (t) => ({
    kind: t.exposeString("kind", {
      description:
        "Who has the access: a `user`, a `group`, the users of `sign-on`, or `everyone` if the proof could not be finished.",
    }),
    name: t.exposeString("name", { nullable: true, description: "The name of the user or the group." }),
    isNew: t.exposeBoolean("isNew", {
      description:
        "True unless it is proved that they have this access already. The plan then needs `prune` or `acceptExtraAccess`.",
    }),
    example: t.expose("example", {
      type: "JSON",
      nullable: true,
      description: "A request that shows the access, or null if it could not be decided whether there is one.",
    }),
    message: t.exposeString("message", { description: "The finding in plain words." }),
  }),
});

const PlanType = builder.objectRef<ApplyPlan>("Plan").implement({
  description: "The changes that make the server match a workspace.",
  fields: (t) => ({
    steps: t.expose("steps", { type: [PlanStepType], description: "The steps, in the order in which they run." }),
    kept: t.expose("kept", {
      type: [PlanStepType],
      description: "The deletions that are left out of the plan, and that `prune: true` would add.",
    }),
    extraAccess: t.expose("extraAccess", {
      type: [ExtraAccessType],
      description:
        "The users and groups that will have more access than the workspace gives them, with one example for each.",
    }),
    digest: t.exposeString("digest", {
      description:
        "A fingerprint of the plan. Pass it to `applyWorkspace` to make sure that exactly these steps are applied.",
    }),
  }),
});

const workspaceArgs = builder.args((t) => ({
  input: t.field({ type: WorkspaceInput, required: true, description: "The workspace." }),
  prune: t.boolean({
    defaultValue: false,
    description: "If true, deletes the objects that the workspace does not list.",
  }),
}));

builder.queryFields((t) => ({
  environmentId: t.string({
    description:
      "The value that conditions on `global:environmentId` test. It is also the value of `${global:levelId}`.",
    resolve: (_, __, { session }) => readEnvironmentId(session),
  }),
  planWorkspace: t.field({
    type: PlanType,
    description:
      "Shows what `applyWorkspace` would do, and changes nothing. Needs the permission to list each kind of object.",
    args: workspaceArgs,
    resolve: (_, { input, prune }, { session }) => planWorkspace(session, input, prune === true),
  }),
}));

builder.mutationField("applyWorkspace", (t) =>
  t.field({
    type: PlanType,
    description:
      "Plans the changes and applies them in one transaction. Each step needs the same permission as the equivalent mutation.",
    args: {
      ...workspaceArgs,
      confirmDataLoss: t.arg.boolean({
        defaultValue: false,
        description: "Must be true to apply a plan that permanently deletes records.",
      }),
      acceptExtraAccess: t.arg.boolean({
        defaultValue: false,
        description: "Must be true to apply a plan whose `extraAccess` has an entry with `isNew`.",
      }),
      digest: t.arg.string({
        description:
          "The `digest` from `planWorkspace`. The mutation fails with CONFLICT if the plan has changed since.",
      }),
    },
    resolve: (_, { input, ...options }, { session }) => applyWorkspace(session, input, options),
  }),
);
