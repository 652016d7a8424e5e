/** Arguments that many fields share. */
import { builder } from "./builder.js";
import { FilterInput } from "./filter.js";

export const nameArgs = builder.args((t) => ({
  name: t.string({ required: true, description: "The name of the object." }),
}));

export const versionArgs = builder.args((t) => ({
  ...nameArgs,
  version: t.int({
    required: true,
    description:
      "The version that you last read. The update fails with CONFLICT if that is no longer the current version.",
  }),
}));

export const filterArgs = builder.args((t) => ({
  filter: t.field({ type: FilterInput, description: "Keeps only the results that match this filter." }),
}));

export const tailArgs = builder.args((t) => ({
  table: t.string({ required: true, description: "The table's name, such as `logs`." }),
  buckets: t.stringList({
    description: "Reads only these buckets. A bucket that you cannot read is treated as one that does not exist.",
  }),
  ...filterArgs,
  search: t.string({ description: "Text to find in the value of any visible field. Letter case is ignored." }),
}));

export const recordArgs = builder.args((t) => ({
  ...tailArgs,
  from: t.field({
    type: "Time",
    description: "The start of the time range. A record at exactly this time is included.",
  }),
  to: t.field({ type: "Time", description: "The end of the time range. A record at exactly this time is excluded." }),
}));

export const DEFAULT_PAGE_SIZE = 100;

export const pageArgs = builder.args((t) => ({
  first: t.int({ defaultValue: DEFAULT_PAGE_SIZE, description: "The largest number of results to return." }),
  after: t.string({ description: "The `endCursor` of the previous page." }),
}));

export const onlyArgs = builder.args((t) => ({
  only: t.stringList({ description: "Returns only the fields with these names." }),
}));

export const dryRunArgs = builder.args((t) => ({
  dryRun: t.boolean({ defaultValue: false, description: "If true, counts what would be deleted and deletes nothing." }),
}));
