import { DEFAULT_RETENTION_DAYS } from "../policy/catalog/buckets.js";
import { requireTable, type TableDefinition } from "../policy/catalog/tables.js";
import { change } from "../services/change.js";
import {
  createBucket,
  deleteBucket,
  findBucket,
  listBuckets,
  truncateBucket,
  updateBucket,
} from "../services/data/buckets.js";
import { measureBucket } from "../services/data/records.js";
import { isReadable, listTables } from "../services/data/tables.js";
import type { Bucket as BucketShape } from "../store/environment.js";
import { nameArgs, versionArgs } from "./arguments.js";
import { builder } from "./builder.js";
import { related } from "./relation.js";

const BucketKind = builder.enumType("BucketKind", {
  description: "Only custom buckets can be changed.",
  values: {
    DEFAULT: { description: "A table's built-in bucket." },
    SYSTEM: { description: "Written by Pail alone." },
    CUSTOM: { description: "Made by a user." },
  },
});

const Bucket = builder.objectRef<BucketShape>("Bucket");

const Table = builder.objectRef<TableDefinition>("Table").implement({
  description: "The buckets of one kind of record.",
  fields: (t) => ({
    name: t.exposeString("name", { description: "Such as `logs`." }),
    permission: t.exposeString("readPermission", { description: "The permission that reads it." }),
    readable: t.boolean({
      description: "Whether any of its records could be visible to you.",
      resolve: ({ name }, _, { session }) => isReadable(session, name),
    }),
    buckets: t.field({
      type: [Bucket],
      description: "Those of its buckets that `buckets` lists for you.",
      resolve: ({ name }, _, { session }) =>
        related(session, `Table.buckets ${name}`, () => listBuckets(session, name)),
    }),
  }),
});

const DESCRIPTIONS = {
  displayName: "A name for people.",
  retentionDays: "How long records are kept: 1 to 3657 days.",
  includedQueryDays: 'How far back a grant with `storage:query-consumption = "INCLUDED"` reads.',
  searchIndex:
    "Whether it has an index for `search`, which makes rare words quick to find and ingest slower. It is built in the background.",
};

Bucket.implement({
  description: "Records that share a retention and a permission.",
  fields: (t) => ({
    name: t.exposeString("name", { description: "Unique among all tables." }),
    displayName: t.exposeString("displayName", { nullable: true, description: DESCRIPTIONS.displayName }),
    table: t.field({
      type: Table,
      description: "The table it belongs to.",
      resolve: ({ table }) => requireTable(table),
    }),
    kind: t.expose("kind", { type: BucketKind, description: "Whether it is built in." }),
    retentionDays: t.exposeInt("retentionDays", { description: DESCRIPTIONS.retentionDays }),
    includedQueryDays: t.exposeInt("includedQueryDays", {
      nullable: true,
      description: DESCRIPTIONS.includedQueryDays,
    }),
    searchIndex: t.exposeBoolean("searchIndex", { description: DESCRIPTIONS.searchIndex }),
    version: t.exposeInt("version", { description: "Raised by each update." }),
    recordCount: t.field({
      type: "SafeInt",
      nullable: true,
      description: "How many records it holds. Null unless you may read them all.",
      resolve: (bucket, _, { session }) => measureBucket(session, bucket, "recordCount"),
    }),
    sizeBytes: t.field({
      type: "SafeInt",
      nullable: true,
      description: "Its size on disk, with indexes. Null unless you may read all its records and fields.",
      resolve: (bucket, _, { session }) => measureBucket(session, bucket, "sizeBytes"),
    }),
  }),
});

export const CreateBucketInput = builder.inputType("CreateBucketInput", {
  description: "A custom bucket.",
  fields: (t) => ({
    name: t.string({
      required: true,
      description: "3 to 100 of `a-z 0-9 _ -`. It starts with a letter, and not with `default_` or `dt_`.",
    }),
    table: t.string({ required: true, description: "Any table but `dt.system.events` and `entities`." }),
    displayName: t.string({ description: DESCRIPTIONS.displayName }),
    retentionDays: t.int({ defaultValue: DEFAULT_RETENTION_DAYS, description: DESCRIPTIONS.retentionDays }),
    includedQueryDays: t.int({ description: DESCRIPTIONS.includedQueryDays }),
    searchIndex: t.boolean({ description: DESCRIPTIONS.searchIndex }),
  }),
});

const UpdateBucketInput = builder.inputType("UpdateBucketInput", {
  description: "What is left out stays as it is. Null clears `displayName` and `includedQueryDays`.",
  fields: (t) => ({
    displayName: t.string({ description: DESCRIPTIONS.displayName }),
    retentionDays: t.int({ description: `${DESCRIPTIONS.retentionDays} A shorter one destroys the older records.` }),
    includedQueryDays: t.int({ description: DESCRIPTIONS.includedQueryDays }),
    searchIndex: t.boolean({ description: DESCRIPTIONS.searchIndex }),
  }),
});

builder.queryFields((t) => ({
  tables: t.field({ type: [Table], description: "Every table.", resolve: (_, __, { session }) => listTables(session) }),
  buckets: t.field({
    type: [Bucket],
    description: "All buckets with storage:bucket-definitions:read; otherwise those the caller can read.",
    args: { table: t.arg.string({ description: "Only this table's." }) },
    resolve: (_, { table }, { session }) => listBuckets(session, table),
  }),
  bucket: t.field({
    type: Bucket,
    nullable: true,
    description: "One of those that `buckets` lists.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => findBucket(session, name),
  }),
}));

builder.mutationFields((t) => ({
  createBucket: t.field({
    type: Bucket,
    description: "There can be 80 custom buckets. Needs storage:bucket-definitions:write.",
    args: { input: t.arg({ type: CreateBucketInput, required: true, description: "The bucket." }) },
    resolve: (_, { input }, { session }) => change(session, (it) => createBucket(it, input)),
  }),
  updateBucket: t.field({
    type: Bucket,
    description: "CONFLICT unless `version` is the current one. Needs storage:bucket-definitions:write.",
    args: { ...versionArgs, input: t.arg({ type: UpdateBucketInput, required: true, description: "The changes." }) },
    resolve: (_, { name, version, input }, { session }) =>
      change(session, (it) => updateBucket(it, name, version, input)),
  }),
  truncateBucket: t.field({
    type: Bucket,
    description: "Destroys all its records. Needs storage:bucket-definitions:truncate.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => change(session, (it) => truncateBucket(it, name)),
  }),
  deleteBucket: t.boolean({
    description:
      "Destroys it with its records. CONFLICT while a routing rule uses it. Needs storage:bucket-definitions:delete.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => change(session, (it) => deleteBucket(it, name)).then(() => true),
  }),
}));
