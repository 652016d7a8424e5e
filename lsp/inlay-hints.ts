import type { InlayHint, Range } from "vscode-languageserver";
import type { BindingParameters } from "../server/policy/access/fill.js";
import type { BucketDefinition } from "../server/policy/catalog/buckets.js";
import { tableReadBy } from "../server/policy/catalog/tables.js";
import type { PolicyStatement } from "../server/policy/syntax/ast.js";
import { toFileSpan } from "../server/workspace/region.js";
import type { DocumentAnalysis } from "./analysis.js";
import { conditionMatcher } from "./condition-matcher.js";

const MAX_NAMES_SHOWN = 3;

const BUCKET_PROPERTY_BY_ATTRIBUTE: ReadonlyMap<string, "name" | "table"> = new Map([
  ["storage:bucket-name", "name"],
  ["storage:table-name", "table"],
]);

/**
 * Adds a hint such as "reaches checkout_logs, search_logs" after each statement that selects buckets. If the policy has
 * parameters, the hint covers the values from all of its bindings.
 */
export function inlayHints({ document, regions, project, file }: DocumentAnalysis, range: Range): InlayHint[] {
  if (!project) return [];
  const { groups, storage } = project.workspace;
  const bindings = groups.flatMap((group) => group.bindings).filter(({ policy }) => policy.file === file);
  const parameterSets = bindings.length > 0 ? bindings.map(({ parameters }) => parameters) : [{}];
  const [from, to] = [document.offsetAt(range.start), document.offsetAt(range.end)];
  return regions.flatMap((region) =>
    (region.syntax.kind === "policy" ? region.syntax.statements : []).flatMap((statement) => {
      const { end } = toFileSpan(region, statement.span);
      const names = from <= end && end <= to ? affectedBuckets(statement, storage.buckets, parameterSets) : undefined;
      if (!names) return [];
      const more = names.length > MAX_NAMES_SHOWN ? ` +${names.length - MAX_NAMES_SHOWN}` : "";
      const verb = statement.effect === "ALLOW" ? "reaches" : "blocks";
      const label = `${verb} ${names.slice(0, MAX_NAMES_SHOWN).join(", ") || "no bucket"}${more}`;
      return [{ position: document.positionAt(end), label, paddingLeft: true, tooltip: names.join(", ") || undefined }];
    }),
  );
}

/**
 * Returns the names of the buckets that a statement allows or blocks. Returns undefined if the statement does not
 * select buckets, or if the answer cannot be known from the workspace.
 */
function affectedBuckets(
  { effect, permissions, conditions, partial }: PolicyStatement,
  buckets: readonly BucketDefinition[],
  parameterSets: readonly BindingParameters[],
): string[] | undefined {
  const hasBucketPermission = permissions.some(({ text }) => text === "storage:buckets:read");
  const tables = permissions.flatMap(({ text }) => tableReadBy(text)?.name ?? []);
  const bucketConditions = conditions.flatMap((condition) => {
    const property = BUCKET_PROPERTY_BY_ATTRIBUTE.get(condition.attribute.text);
    return property ? [{ condition, property }] : [];
  });
  // An ALLOW of a table with no condition on buckets selects none: `storage:buckets:read` decides which are read.
  const selectsBuckets =
    hasBucketPermission || (tables.length > 0 && (effect === "DENY" || bucketConditions.length > 0));
  if (partial || !selectsBuckets) return undefined;
  // A DENY of a table ignores its conditions, so it blocks every bucket of that table.
  const affected = new Set(effect === "DENY" ? buckets.filter(({ table }) => tables.includes(table)) : []);
  const candidates = buckets.filter(
    ({ table }) => hasBucketPermission || (effect === "ALLOW" && tables.includes(table)),
  );
  for (const parameters of candidates.length > 0 ? parameterSets : []) {
    let remaining = candidates;
    for (const { condition, property } of bucketConditions) {
      const matches = conditionMatcher(condition, parameters);
      if (!matches) return undefined;
      remaining = remaining.filter((bucket) => matches(bucket[property]));
    }
    for (const bucket of remaining) affected.add(bucket);
  }
  return buckets.filter((bucket) => affected.has(bucket)).map(({ name }) => name);
}
