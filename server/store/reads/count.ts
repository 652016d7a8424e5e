import type { Selection } from "../../query/selection.js";
import { TRUE } from "../duckdb-sql/expression.js";
import { countStatement } from "../rows/count.js";
import { type ReadContext, type SegmentReader, scanInSnapshot, scannedRecordsSql } from "./segment-reader.js";

export function countRecords(context: ReadContext, selection: Selection, signal?: AbortSignal): Promise<number> {
  return scanInSnapshot(context, selection, signal, async (snapshot, segments) => {
    const [row] = await snapshot.query(countStatement(selection));
    return Number(row?.[0]) + (segments ? await countSealedRecords(segments) : 0);
  });
}

/** A segment whose records are all selected is counted from the catalogue. */
async function countSealedRecords(segments: SegmentReader): Promise<number> {
  let count = 0;
  for (const { segment, condition } of segments.scans) if (condition === TRUE) count += segment.recordCount;
  for (const batch of segments.batches(segments.scans.filter(({ condition }) => condition !== TRUE))) {
    const [row] = await segments.query(
      batch,
      (files) => `SELECT count(*) FROM ${scannedRecordsSql(files, () => ["1"])}`,
    );
    count += Number(row?.[0]);
  }
  return count;
}
