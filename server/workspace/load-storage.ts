import { PailError, quoted } from "../core/errors.js";
import {
  BUILT_IN_BUCKETS,
  type BucketDefinition,
  canonicalBucketName,
  customBucketProblem,
  MAX_CUSTOM_BUCKETS,
} from "../policy/catalog/buckets.js";
import { parseFilter } from "../query/filter.js";
import { declared, entriesOf, namesIn, type Reading, refer, report } from "./reading.js";
import type { Workspace } from "./workspace.js";
import type { Path } from "./yaml.js";

export function loadStorage(reading: Reading): Pick<Workspace, "buckets" | "fieldsets" | "routes" | "storage"> {
  const { spanAt } = reading.yaml;
  const buckets = declared(reading, "buckets", "bucket").flatMap(({ entry, path }, index) => {
    const problem = customBucketProblem(entry);
    if (problem) report(reading, "invalid-workspace", spanAt([...path, problem.property]), problem.message);
    if (index === MAX_CUSTOM_BUCKETS)
      report(reading, "invalid-workspace", entry.span, `At most ${MAX_CUSTOM_BUCKETS} custom buckets can exist.`);
    return problem ? [] : [entry];
  });
  const all = [...BUILT_IN_BUCKETS, ...buckets];

  const fieldsets = declared(reading, "fieldsets", "fieldset").map(({ entry, path }) => {
    const names = entry.buckets?.map(canonicalBucketName);
    for (const [index, name] of names?.entries() ?? []) referToBucket(reading, all, name, [...path, "buckets", index]);
    return names ? { ...entry, buckets: names } : entry;
  });

  const routes = entriesOf(reading, "routes").map(({ entry, path }) => {
    if (entry.bucket !== undefined) referToBucket(reading, all, entry.bucket, [...path, "bucket"], entry.table);
    else if (entry.securityContext === undefined)
      report(reading, "invalid-workspace", spanAt(path), "A route needs `bucket`, `securityContext` or both.");
    try {
      if (entry.when) parseFilter(entry.when);
    } catch (error) {
      if (!(error instanceof PailError)) throw error;
      report(reading, "invalid-workspace", spanAt([...path, "when"]), error.message);
    }
    return { ...entry, span: spanAt(path) };
  });
  return { buckets, fieldsets, routes, storage: { buckets: all, fieldsets } };
}

/** The bucket of that name, if there is one and it belongs to `table`. */
export function referToBucket(
  reading: Reading,
  buckets: readonly BucketDefinition[],
  name: string,
  path: Path,
  table?: string,
): BucketDefinition | undefined {
  const known = new Set([...BUILT_IN_BUCKETS.map((bucket) => bucket.name), ...namesIn(reading, "buckets")]);
  refer(reading, "bucket", name, known, path);
  const bucket = buckets.find((candidate) => candidate.name === name);
  if (!bucket || table === undefined || bucket.table === table) return bucket;
  const message = `The bucket ${quoted(name)} belongs to the table ${bucket.table}, not to ${table}.`;
  report(reading, "invalid-workspace", reading.yaml.spanAt(path), message);
  return undefined;
}
