import { readFields } from "../ingest/flatten.js";
import {
  type EffectiveStatement,
  type ExplainedAccess,
  type ExplainedLevel,
  effectivePermissions,
  explainAccess,
} from "../services/iam/explain.js";
import { builder } from "./builder.js";

const Effect = builder.enumType("Effect", {
  description: "What a statement does when it holds.",
  values: { ALLOW: { description: "Grants." }, DENY: { description: "Refuses, whatever any ALLOW says." } },
});

const AccessLevel = builder.enumType("AccessLevel", {
  description: "A step on the way to a record's fields.",
  values: {
    BUCKET: { description: "storage:buckets:read." },
    TABLE: { description: "The table's read permission." },
    RECORD: { description: "That permission's conditions on the record's fields." },
    FIELD: { description: "storage:fieldsets:read." },
  },
});

const Verdict = builder.enumType("Verdict", {
  description: "The outcome at one level.",
  values: {
    ALLOWED: { description: "All passes." },
    PARTIAL: { description: "Some passes." },
    DENIED: { description: "Nothing passes." },
  },
});

const EffectiveStatementType = builder.objectRef<EffectiveStatement>("EffectiveStatement").implement({
  description: "A statement for one of its permissions, after parameters and one boundary.",
  fields: (t) => ({
    effect: t.expose("effect", { type: Effect, description: "ALLOW or DENY." }),
    permission: t.exposeString("permission", { description: "Such as `storage:logs:read`." }),
    text: t.exposeString("text", {
      nullable: true,
      description:
        "As it is evaluated; OR joins a boundary's alternatives. Null if it names what is hidden from you, and you may not read policies.",
    }),
    policy: t.exposeString("policy", { description: "The policy's name." }),
    line: t.exposeInt("line", { description: "The statement's line in the policy." }),
    group: t.exposeString("group", { nullable: true, description: "The group that it is bound to." }),
    boundary: t.exposeString("boundary", { nullable: true, description: "The boundary that it stands under." }),
  }),
});

const LevelExplanation = builder.objectRef<ExplainedLevel>("LevelExplanation").implement({
  description: "The decision at one level.",
  fields: (t) => ({
    level: t.expose("level", { type: AccessLevel, description: "Which one." }),
    verdict: t.expose("verdict", { type: Verdict, description: "Its outcome." }),
    reason: t.exposeString("reason", { description: "Why, in a sentence." }),
    statements: t.expose("statements", {
      type: [EffectiveStatementType],
      description: "Those that decide or, where none holds, those that came closest.",
    }),
    suggestion: t.exposeString("suggestion", {
      nullable: true,
      description: "The smallest statement that would grant what is missing. Null behind a DENY.",
    }),
  }),
});

const Explanation = builder.objectRef<ExplainedAccess>("Explanation").implement({
  description: "Why someone can or cannot read. It comes from the evaluator that enforces.",
  fields: (t) => ({
    allowed: t.exposeBoolean("allowed", {
      description: "Whether they see the record or, when none is given, could see any.",
    }),
    summary: t.exposeString("summary", { description: "The answer in plain words." }),
    missingPermissions: t.exposeStringList("missingPermissions", { description: "What they lack for it." }),
    levels: t.expose("levels", {
      type: [LevelExplanation],
      description: "Bucket, table, record and field. Entities have the middle two only.",
    }),
    suggestions: t.stringList({
      description: "The suggestion of each level that has one.",
      resolve: ({ levels }) => levels.flatMap(({ suggestion }) => suggestion ?? []),
    }),
  }),
});

builder.queryFields((t) => ({
  explainAccess: t.field({
    type: Explanation,
    description:
      "Why a user can or cannot read a table, a bucket, or a record with these fields. Another user's needs iam:effective-permissions:read.",
    args: {
      user: t.arg.string({ description: "The user's name; the caller's by default." }),
      table: t.arg.string({ required: true, description: "Such as `logs`, or `entities`." }),
      bucket: t.arg.string({ description: "Without it, any of the table's buckets that you may know of." }),
      record: t.arg({ type: "JSON", description: "A record's fields. For an entity, give its view as `entity.type`." }),
    },
    resolve: (_, { user, table, bucket, record }, { session }) => {
      return explainAccess(session, user, {
        table,
        bucket: bucket ?? undefined,
        record: record == null ? undefined : readFields(record, session.db.limits),
      });
    },
  }),
  effectivePermissions: t.field({
    type: [EffectiveStatementType],
    description:
      "The statements of a user or a group, after parameters and boundaries. Any but your own need iam:effective-permissions:read.",
    args: {
      user: t.arg.string({ description: "A user's name; the caller's by default." }),
      group: t.arg.string({ description: "Or a group's name." }),
    },
    resolve: (_, { user, group }, { session }) => effectivePermissions(session, user, group),
  }),
}));
