import { DEFAULT_RETENTION_DAYS } from "../policy/catalog/buckets.js";
import { requireTable, type TableDefinition } from "../policy/catalog/tables.js";
import { runChange } from "../services/change.js";
import {
  createBucket,
  deleteBucket,
  findBucket,
  listBuckets,
  sealBucket,
  truncateBucket,
  updateBucket,
} from "../services/data/buckets.js";
import { measureBucket } from "../services/data/records.js";
import { isReadable, listTables } from "../services/data/tables.js";
import type { Bucket } from "../store/environment.js";
import { nameArgs, versionArgs } from "./arguments.js";
import { builder } from "./builder.js";

const BucketKind = builder.enumType("BucketKind", {
  description: "Where a bucket comes from. Only custom buckets can be changed.",
  values: {
    DEFAULT: { description: "A table's built-in bucket." },
    SYSTEM: { description: "A bucket that only Pail itself writes to." },
    CUSTOM: { description: "A bucket that a user created." },
  },
});

const BucketType = builder.objectRef<Bucket>("Bucket");

const TableType = builder.objectRef<TableDefinition>("Table").implement({
  description: "A table groups the buckets that hold one kind of record.",
  fields: (t) => ({
    name: t.exposeString("name", { description: "The table's name, such as `logs`." }),
    permission: t.exposeString("readPermission", { description: "The permission that is needed to read the table." }),
    readable: t.boolean({
      description: "Whether your policies could let you see any record of this table.",
      resolve: ({ name }, _, { session }) => isReadable(session, name),
    }),
    buckets: t.field({
      type: [BucketType],
      description: "The table's buckets, limited to those that the `buckets` query lists for you.",
      resolve: ({ name }, _, { session, relations }) =>
        relations.load(`Table.buckets ${name}`, () => listBuckets(session, name)),
    }),
  }),
});

const DESCRIPTIONS = {
  displayName: "A human-readable name.",
  retentionDays: "How long records are kept: 1 to 3657 days.",
  includedQueryDays:
    'How many days back a user can read when their ALLOW statement has the condition `storage:query-consumption = "INCLUDED"`.',
  searchIndex:
    "Whether the bucket has an index for `search`. The index makes rare words quick to find and slows down ingest. It is built in the background.",
};

BucketType.implement({
  description: "A bucket holds records that share a retention period and bucket-level access.",
  fields: (t) => ({
    name: t.exposeString("name", { description: "A name that is unique across all tables." }),
    displayName: t.exposeString("displayName", { nullable: true, description: DESCRIPTIONS.displayName }),
    table: t.field({
      type: TableType,
      description: "The table that the bucket belongs to.",
      resolve: ({ table }) => requireTable(table),
    }),
    kind: t.expose("kind", { type: BucketKind, description: "Whether the bucket is built in or custom." }),
    retentionDays: t.exposeInt("retentionDays", { description: DESCRIPTIONS.retentionDays }),
    includedQueryDays: t.exposeInt("includedQueryDays", {
      nullable: true,
      description: DESCRIPTIONS.includedQueryDays,
    }),
    searchIndex: t.exposeBoolean("searchIndex", { description: DESCRIPTIONS.searchIndex }),
    version: t.exposeInt("version", { description: "A number that increases with each update." }),
    recordCount: t.field({
      type: "SafeInt",
      nullable: true,
      description: "The number of records in the bucket. Null unless you may read all of them.",
      resolve: (bucket, _, { session }) => measureBucket(session, bucket, "recordCount"),
    }),
    sizeBytes: t.field({
      type: "SafeInt",
      nullable: true,
      description:
        "The bucket's size on disk: its rows, their indexes and its segments. Null unless you may read all its records and fields.",
      resolve: (bucket, _, { session }) => measureBucket(session, bucket, "sizeBytes"),
    }),
  }),
});

export const CreateBucketInput = builder.inputType("CreateBucketInput", {
  description: "A custom bucket.",
  fields: (t) => ({
    name: t.string({
      required: true,
      description:
        "3 to 100 characters from `a-z 0-9 _ -`. The name must start with a letter, and must not start with `default_` or `dt_`.",
    }),
    table: t.string({
      required: true,
      description: "The bucket's table, which can be any except `dt.system.events` and `entities`.",
    }),
    displayName: t.string({ description: DESCRIPTIONS.displayName }),
    retentionDays: t.int({ defaultValue: DEFAULT_RETENTION_DAYS, description: DESCRIPTIONS.retentionDays }),
    includedQueryDays: t.int({ description: DESCRIPTIONS.includedQueryDays }),
    searchIndex: t.boolean({ description: DESCRIPTIONS.searchIndex }),
  }),
});

const UpdateBucketInput = builder.inputType("UpdateBucketInput", {
  description:
    "Changes to a bucket. An omitted field keeps its value. Null clears `displayName` and `includedQueryDays`.",
  fields: (t) => ({
    displayName: t.string({ description: DESCRIPTIONS.displayName }),
    retentionDays: t.int({
      description: `${DESCRIPTIONS.retentionDays} Shortening it permanently deletes the older records.`,
    }),
    includedQueryDays: t.int({ description: DESCRIPTIONS.includedQueryDays }),
    searchIndex: t.boolean({ description: DESCRIPTIONS.searchIndex }),
  }),
});

builder.queryFields((t) => ({
  tables: t.field({
    type: [TableType],
    description: "Every table.",
    resolve: (_, __, { session }) => listTables(session),
  }),
  buckets: t.field({
    type: [BucketType],
    description:
      "Lists every bucket if you have storage:bucket-definitions:read, and otherwise the buckets that you can read.",
    args: { table: t.arg.string({ description: "Lists only the buckets of this table." }) },
    resolve: (_, { table }, { session }) => listBuckets(session, table),
  }),
  bucket: t.field({
    type: BucketType,
    nullable: true,
    description: "The bucket with this name, or null if `buckets` does not list it for you.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => findBucket(session, name),
  }),
}));

builder.mutationFields((t) => ({
  createBucket: t.field({
    type: BucketType,
    description: "Creates a custom bucket. There can be up to 80 of them. Needs storage:bucket-definitions:write.",
    args: { input: t.arg({ type: CreateBucketInput, required: true, description: "The bucket." }) },
    resolve: (_, { input }, { session }) => runChange(session, (transaction) => createBucket(transaction, input)),
  }),
  updateBucket: t.field({
    type: BucketType,
    description:
      "Changes a custom bucket. Fails with CONFLICT unless `version` is the current version. Needs storage:bucket-definitions:write.",
    args: { ...versionArgs, input: t.arg({ type: UpdateBucketInput, required: true, description: "The changes." }) },
    resolve: (_, { name, version, input }, { session }) =>
      runChange(session, (transaction) => updateBucket(transaction, name, version, input)),
  }),
  sealBucket: t.field({
    type: BucketType,
    description:
      "Seals all of a bucket's present records into compressed segments now, instead of in the background. No answer changes, except `sizeBytes`. Needs storage:bucket-definitions:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => sealBucket(session, name),
  }),
  truncateBucket: t.field({
    type: BucketType,
    description: "Permanently deletes all the records in a bucket. Needs storage:bucket-definitions:truncate.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => runChange(session, (transaction) => truncateBucket(transaction, name)),
  }),
  deleteBucket: t.boolean({
    description:
      "Permanently deletes a bucket and its records. Fails with CONFLICT while a routing rule uses the bucket. Needs storage:bucket-definitions:delete.",
    args: nameArgs,
    resolve: (_, { name }, { session }) =>
      runChange(session, (transaction) => deleteBucket(transaction, name)).then(() => true),
  }),
}));
