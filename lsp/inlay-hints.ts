import type { InlayHint, Range } from "vscode-languageserver";
import type { Parameters } from "../server/policy/access/fill.js";
import type { BucketDefinition } from "../server/policy/catalog/buckets.js";
import { tableReadBy } from "../server/policy/catalog/tables.js";
import type { Statement } from "../server/policy/syntax/ast.js";
import { toFileSpan } from "../server/workspace/hosts/region.js";
import type { Analysis } from "./analysis.js";
import { matcherOf } from "./matching.js";

const NAMES_SHOWN = 3;

const PROPERTIES: ReadonlyMap<string, "name" | "table"> = new Map([
  ["storage:bucket-name", "name"],
  ["storage:table-name", "table"],
]);

/** After each statement that chooses buckets, those of the workspace that it reaches, under all its bindings. */
export function inlayHints({ document, regions, project, file }: Analysis, range: Range): InlayHint[] {
  if (!project) return [];
  const { groups, storage } = project.workspace;
  const bindings = groups.flatMap((group) => group.bindings).filter(({ policy }) => policy.file === file);
  const fillings = bindings.length > 0 ? bindings.map(({ parameters }) => parameters) : [{}];
  const [from, to] = [document.offsetAt(range.start), document.offsetAt(range.end)];
  return regions.flatMap((region) =>
    (region.syntax.kind === "policy" ? region.syntax.statements : []).flatMap((statement) => {
      const { end } = toFileSpan(region, statement.span);
      const names = from <= end && end <= to ? reach(statement, storage.buckets, fillings) : undefined;
      if (!names) return [];
      const more = names.length > NAMES_SHOWN ? ` +${names.length - NAMES_SHOWN}` : "";
      const verb = statement.effect === "ALLOW" ? "reaches" : "blocks";
      const label = `${verb} ${names.slice(0, NAMES_SHOWN).join(", ") || "no bucket"}${more}`;
      return [{ position: document.positionAt(end), label, paddingLeft: true, tooltip: names.join(", ") || undefined }];
    }),
  );
}

function reach(
  { effect, permissions, conditions, partial }: Statement,
  buckets: readonly BucketDefinition[],
  fillings: readonly Parameters[],
): string[] | undefined {
  const anyTable = permissions.some(({ text }) => text === "storage:buckets:read");
  const tables = permissions.flatMap(({ text }) => tableReadBy(text)?.name ?? []);
  const tests = conditions.flatMap((condition) => {
    const property = PROPERTIES.get(condition.attribute.text);
    return property ? [{ condition, property }] : [];
  });
  // Without a condition on buckets, a table's ALLOW leaves the choice to the bucket permission.
  const chooses = anyTable || (tables.length > 0 && (effect === "DENY" || tests.length > 0));
  if (partial || !chooses) return undefined;
  const reached = new Set(effect === "DENY" ? buckets.filter(({ table }) => tables.includes(table)) : []);
  const candidates = buckets.filter(({ table }) => anyTable || (effect === "ALLOW" && tables.includes(table)));
  for (const parameters of candidates.length > 0 ? fillings : []) {
    let left = candidates;
    for (const { condition, property } of tests) {
      const fits = matcherOf(condition, parameters);
      if (!fits) return undefined;
      left = left.filter((bucket) => fits(bucket[property]));
    }
    for (const bucket of left) reached.add(bucket);
  }
  return buckets.filter((bucket) => reached.has(bucket)).map(({ name }) => name);
}
