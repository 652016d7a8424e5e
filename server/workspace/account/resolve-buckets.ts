/** Checks the buckets that an account declares. */
import { quoted } from "../../core/errors.js";
import {
  type BucketDefinition,
  builtInBuckets,
  customBucketProblem,
  DEFAULT_RETENTION_DAYS,
} from "../../policy/catalog/buckets.js";
import type { BucketDeclaration } from "./declarations.js";
import { whyUnknown } from "./mapped-text.js";
import type { ResolveContext } from "./resolve-context.js";
import { HAS_ERROR } from "./resolve-texts.js";
import { knownText } from "./source-text.js";

/** Returns the buckets that are known and valid. Each of the others is reported, or recorded as unknown. */
export function resolveBuckets(
  context: ResolveContext,
  declarations: readonly BucketDeclaration[],
): BucketDefinition[] {
  const buckets = new Map<string, BucketDefinition>();
  for (const declaration of declarations) {
    const subject = { kind: "bucket" as const, name: declaration.id, location: declaration.location };
    const why = whyUnknown([...declaration.name, ...declaration.table]);
    if (why) {
      context.addUnknown(subject, why);
      continue;
    }
    // Retention decides what is stored and not who may read it, so an unknown one leaves no verdict in doubt.
    const days = declaration.retentionDays && knownText(declaration.retentionDays);
    const bucket = {
      name: knownText(declaration.name) ?? "",
      table: knownText(declaration.table) ?? "",
      retentionDays: days === undefined ? DEFAULT_RETENTION_DAYS : Number(days),
    };
    // An exported account declares Grail's built-in buckets too.
    if (builtInBuckets("grail").some(({ name }) => name === bucket.name)) continue;
    // One bucket may be declared for each environment, but it cannot be in two tables of one model.
    const otherTable = buckets.get(bucket.name)?.table ?? bucket.table;
    const problem = customBucketProblem(bucket, "grail");
    if (problem) {
      const pieces = problem.property === "includedQueryDays" ? undefined : declaration[problem.property];
      const message = problem.message.replace(/^retentionDays/, "The retention in days");
      context.report("invalid-bucket", "error", pieces?.[0]?.location ?? declaration.location, message);
      context.addUnknown({ ...subject, isReported: true }, HAS_ERROR);
    } else if (otherTable !== bucket.table) {
      const message = `The bucket ${quoted(bucket.name)} is already declared for the table ${otherTable}. Rename one of the two.`;
      context.report("invalid-bucket", "error", declaration.name[0]?.location ?? declaration.location, message);
      context.addUnknown({ ...subject, isReported: true }, HAS_ERROR);
    } else {
      buckets.set(bucket.name, bucket);
    }
  }
  return [...buckets.values()];
}
