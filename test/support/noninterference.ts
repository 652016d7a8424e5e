/** Fills two databases with records that differ only in what one user may not see. */
import { isHidden } from "../../server/policy/access/levels.js";
import { isVisible, type recordScope, visibleFields } from "../../server/policy/access/scope.js";
import type { openSealer } from "./sealer.js";
import type { TestServer } from "./server.js";

type Sealer = ReturnType<typeof openSealer>;
type LogRecord = Parameters<typeof isVisible>[1];

/** The same visible records, with other hidden records and other values in the hidden fields, taken from `others`. */
export function withOtherHiddenData(scope: ReturnType<typeof recordScope>, records: LogRecord[], others: LogRecord[]) {
  return records.flatMap((each, index) => {
    const other = others[index % others.length]!;
    const extra = isVisible(scope, other) ? [] : [other];
    const visible = visibleFields(scope, each);
    if (!visible) return extra;
    const { hidden } = scope.buckets.find(({ bucket }) => bucket.name === each.bucket)!;
    const hiddenValues = Object.entries(other.fields).filter(([name]) => isHidden(name, hidden));
    const changed = { ...each, fields: { ...visible, ...Object.fromEntries(hiddenValues) } };
    return [...extra, isVisible(scope, changed) ? changed : each];
  });
}

interface Replacement {
  buckets: { name: string }[];
  records: LogRecord[];
  /** How many of a bucket's records go into the first of its two writes. */
  firstWriteSize: number;
  /** What the sealer does after each write, in order. */
  steps: Parameters<Sealer["run"]>[0][];
}

/** Empties each bucket and fills it again in two writes. */
export async function replaceLogs(server: TestServer, sealer: Sealer, replacement: Replacement) {
  const { buckets, records, firstWriteSize } = replacement;
  const steps = [...replacement.steps];
  for (const bucket of buckets) {
    await server.admin.run(`mutation { truncateBucket(name: "${bucket.name}") { name } }`);
    const own = records.filter((each) => each.bucket === bucket.name);
    for (const part of [own.slice(0, firstWriteSize), own.slice(firstWriteSize)]) {
      await server.admin.ingest(
        "logs",
        part.map(({ fields, timestamp }) => ({ ...fields, timestamp })),
        bucket.name,
      );
      await sealer.run(steps.shift()!, bucket.name);
    }
  }
}
