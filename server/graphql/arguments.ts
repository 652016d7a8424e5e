/** Arguments that many fields share. */
import { builder } from "./builder.js";
import { Filter } from "./filter.js";

export const nameArgs = builder.args((t) => ({ name: t.string({ required: true, description: "Its name." }) }));

export const versionArgs = builder.args((t) => ({
  ...nameArgs,
  version: t.int({ required: true, description: "The version that you read. CONFLICT unless it is the current one." }),
}));

export const filterArgs = builder.args((t) => ({
  filter: t.field({ type: Filter, description: "Keeps only what passes." }),
}));

export const tailArgs = builder.args((t) => ({
  table: t.string({ required: true, description: "Such as `logs`." }),
  buckets: t.stringList({
    description: "Only these buckets. One that you cannot read answers like one that does not exist.",
  }),
  ...filterArgs,
  search: t.string({ description: "Text to find in any visible field's value, in any letter case." }),
}));

export const recordArgs = builder.args((t) => ({
  ...tailArgs,
  from: t.field({ type: "Time", description: "Inclusive." }),
  to: t.field({ type: "Time", description: "Exclusive." }),
}));

export const DEFAULT_PAGE_SIZE = 100;

export const pageArgs = builder.args((t) => ({
  first: t.int({ defaultValue: DEFAULT_PAGE_SIZE, description: "The page's size." }),
  after: t.string({ description: "The `endCursor` of the page before." }),
}));

export const onlyArgs = builder.args((t) => ({
  only: t.stringList({ description: "Just the fields with these names." }),
}));

export const dryRunArgs = builder.args((t) => ({
  dryRun: t.boolean({ defaultValue: false, description: "Counts, and deletes nothing." }),
}));
