/** The queries that explain a user's access: `explainAccess`, `effectivePermissions` and `managementPermissions`. */
import { toStoredFields } from "../ingest/flatten.js";
import {
  type EffectiveStatement,
  type ExplainedAccess,
  type ExplainedLevel,
  effectivePermissions,
  explainAccess,
  type HeldPermission,
  managementPermissions,
} from "../services/iam/explain.js";
import { builder } from "./builder.js";

const Effect = builder.enumType("Effect", {
  description: "What a statement does when its conditions match.",
  values: {
    ALLOW: { description: "Grants the permission." },
    DENY: { description: "Denies the permission, even if an ALLOW statement grants it." },
  },
});

const AccessLevel = builder.enumType("AccessLevel", {
  description: "One of the checks that decide whether a user can read a record and its fields.",
  values: {
    BUCKET: { description: "Access to the bucket, through storage:buckets:read." },
    TABLE: { description: "Access to the table, through the table's read permission." },
    RECORD: {
      description:
        "Access to the record, through the conditions that the table's read permission puts on record fields.",
    },
    FIELD: { description: "Access to sensitive fields, through storage:fieldsets:read." },
  },
});

const Verdict = builder.enumType("Verdict", {
  description: "The outcome at one level.",
  values: {
    ALLOWED: { description: "Everything is allowed at this level." },
    PARTIAL: { description: "Only a part is allowed at this level." },
    DENIED: { description: "Nothing is allowed at this level." },
  },
});

const EffectiveStatementType = builder.objectRef<EffectiveStatement>("EffectiveStatement").implement({
  description:
    "A policy statement as it applies to one permission, with its parameters filled in and at most one boundary applied.",
  fields: (t) => ({
    effect: t.expose("effect", { type: Effect, description: "ALLOW or DENY." }),
    permission: t.exposeString("permission", { description: "The permission, such as `storage:logs:read`." }),
    text: t.exposeString("text", {
      nullable: true,
      description:
        "The statement as it is evaluated, with a boundary's alternatives joined by OR. Null if the text names something that is hidden from you and you may not read policies.",
    }),
    policy: t.exposeString("policy", { description: "The policy's name." }),
    line: t.exposeInt("line", { description: "The statement's line in the policy." }),
    group: t.exposeString("group", { nullable: true, description: "The group that the policy is bound to." }),
    boundary: t.exposeString("boundary", {
      nullable: true,
      description: "The boundary that was applied to the statement, if any.",
    }),
  }),
});

const LevelExplanation = builder.objectRef<ExplainedLevel>("LevelExplanation").implement({
  description: "The decision at one level.",
  fields: (t) => ({
    level: t.expose("level", { type: AccessLevel, description: "The level that was checked." }),
    verdict: t.expose("verdict", { type: Verdict, description: "The outcome of the check." }),
    reason: t.exposeString("reason", { description: "The reason for the verdict, in one sentence." }),
    statements: t.expose("statements", {
      type: [EffectiveStatementType],
      description: "The statements that decided the verdict or, if none matched, the ones that came closest.",
    }),
    suggestion: t.exposeString("suggestion", {
      nullable: true,
      description:
        "The smallest statement that would grant the missing access. Null if a DENY statement blocks the access.",
    }),
  }),
});

const Explanation = builder.objectRef<ExplainedAccess>("Explanation").implement({
  description:
    "Why a user can or cannot read something. The explanation comes from the same evaluator that enforces access.",
  fields: (t) => ({
    allowed: t.exposeBoolean("allowed", {
      description: "Whether the user can see the given record or, if no record was given, could see any record.",
    }),
    summary: t.exposeString("summary", { description: "The answer in plain words." }),
    missingPermissions: t.exposeStringList("missingPermissions", {
      description: "The permissions that the user would need and does not have.",
    }),
    levels: t.expose("levels", {
      type: [LevelExplanation],
      description:
        "The decisions at the bucket, table, record and field levels. Entities have only the table and record levels.",
    }),
    suggestions: t.stringList({
      description: "The suggested statements of all the levels.",
      resolve: ({ levels }) => levels.flatMap(({ suggestion }) => suggestion ?? []),
    }),
  }),
});

const HeldPermissionType = builder.objectRef<HeldPermission>("HeldPermission").implement({
  description: "A permission that the caller has.",
  fields: (t) => ({
    name: t.exposeString("name", { description: "The permission, such as `iam:policies:write`." }),
    conditional: t.exposeBoolean("conditional", {
      description: "True if a condition may limit the permission to some objects or some times.",
    }),
  }),
});

builder.queryFields((t) => ({
  explainAccess: t.field({
    type: Explanation,
    description:
      "Explains why a user can or cannot read a table, a bucket, or a record with the given fields. Asking about another user needs iam:effective-permissions:read.",
    args: {
      user: t.arg.string({ description: "The user's name. The default is the caller." }),
      table: t.arg.string({ required: true, description: "A table's name, such as `logs`, or `entities`." }),
      bucket: t.arg.string({
        description:
          "The bucket's name. If it is omitted, the answer covers all the table's buckets that you are allowed to know about.",
      }),
      record: t.arg({ type: "JSON", description: "A record's fields. For an entity, give its view as `entity.type`." }),
    },
    resolve: (_, { user, table, bucket, record }, { session }) => {
      return explainAccess(session, user, {
        table,
        bucket: bucket ?? undefined,
        record: record == null ? undefined : toStoredFields(record, session.db.limits),
      });
    },
  }),
  effectivePermissions: t.field({
    type: [EffectiveStatementType],
    description:
      "The statements that apply to a user or a group, with parameters and boundaries applied. Asking for any statements but your own needs iam:effective-permissions:read.",
    args: {
      user: t.arg.string({ description: "A user's name. The default is the caller." }),
      group: t.arg.string({ description: "A group's name, to ask about a group instead of a user." }),
    },
    resolve: (_, { user, group }, { session }) => effectivePermissions(session, user, group),
  }),
  managementPermissions: t.field({
    type: [HeldPermissionType],
    description:
      "The permissions to manage the environment and to write records that you can use now, with this token. A client can use them to offer only the actions that may succeed.",
    resolve: (_, __, { session }) => managementPermissions(session),
  }),
}));
