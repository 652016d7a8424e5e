/** Loads the `buckets`, `fieldsets` and `routes` sections of pail.yaml. */
import { PailError, quoted } from "../../core/errors.js";
import { storageFor } from "../../policy/analysis/access-model.js";
import {
  type BucketDefinition,
  builtInBuckets,
  canonicalBucketName,
  customBucketProblem,
  MAX_CUSTOM_BUCKETS,
} from "../../policy/catalog/buckets.js";
import { parseFilter } from "../../query/filter.js";
import type { Workspace } from "../workspace.js";
import { checkReference, checkTableExists, type LoadContext, reportError } from "./load-context.js";
import type { YamlPath } from "./parse-yaml.js";
import { declaredEntries, namesInSection, validEntries } from "./section-entries.js";

export function loadStorage(context: LoadContext): Pick<Workspace, "buckets" | "fieldsets" | "routes" | "storage"> {
  const { spanAt } = context.yaml;
  const { target } = context;
  const buckets = declaredEntries(context, "buckets", "bucket").flatMap(({ entry, path }, index) => {
    const problem = customBucketProblem(entry, target);
    if (problem) reportError(context, "invalid-workspace", spanAt([...path, problem.property]), problem.message);
    if (index === MAX_CUSTOM_BUCKETS && target !== "grail")
      reportError(context, "invalid-workspace", entry.span, `At most ${MAX_CUSTOM_BUCKETS} custom buckets can exist.`);
    return problem ? [] : [entry];
  });
  const allBuckets = [...builtInBuckets(target), ...buckets];

  const fieldsets = declaredEntries(context, "fieldsets", "fieldset").map(({ entry, path }) => {
    for (const [index, table] of entry.tables?.entries() ?? [])
      checkTableExists(context, table, [...path, "tables", index]);
    const names = entry.buckets?.map(canonicalBucketName);
    for (const [index, name] of names?.entries() ?? [])
      resolveBucket(context, allBuckets, name, [...path, "buckets", index]);
    return names ? { ...entry, buckets: names } : entry;
  });

  const routes = validEntries(context, "routes").map(({ entry, path }) => {
    if (entry.bucket !== undefined) resolveBucket(context, allBuckets, entry.bucket, [...path, "bucket"], entry.table);
    else if (entry.securityContext === undefined)
      reportError(context, "invalid-workspace", spanAt(path), "A route needs `bucket`, `securityContext` or both.");
    try {
      if (entry.when) parseFilter(entry.when);
    } catch (error) {
      if (!(error instanceof PailError)) throw error;
      reportError(context, "invalid-workspace", spanAt([...path, "when"]), error.message);
    }
    return { ...entry, span: spanAt(path) };
  });
  return { buckets, fieldsets, routes, storage: storageFor(target, buckets, fieldsets) };
}

/**
 * Returns the bucket that a name refers to. If there is no such bucket, or `table` is given and the bucket belongs to
 * another table, this reports an error and returns undefined.
 */
export function resolveBucket(
  context: LoadContext,
  buckets: readonly BucketDefinition[],
  name: string,
  path: YamlPath,
  table?: string,
): BucketDefinition | undefined {
  const known = new Set([
    ...builtInBuckets(context.target).map((bucket) => bucket.name),
    ...namesInSection(context, "buckets"),
    ...(context.account?.buckets.map((bucket) => bucket.name) ?? []),
  ]);
  checkReference(context, "bucket", name, known, path);
  const bucket = buckets.find((candidate) => candidate.name === name);
  if (!bucket || table === undefined || bucket.table === table) return bucket;
  const message = `The bucket ${quoted(name)} belongs to the table ${bucket.table}, not to ${table}.`;
  reportError(context, "invalid-workspace", context.yaml.spanAt(path), message);
  return undefined;
}
