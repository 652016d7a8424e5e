import type pg from "pg";
import type { Selection } from "../../query/selection.js";
import { segmentCondition, segmentRange } from "../duckdb-sql/selection.js";
import { deleteSelected } from "../rows/delete.js";
import { runStatement } from "../sql/statement.js";
import type { Turn } from "./engine.js";
import { lockSegments } from "./locks.js";
import { deleteFromSegment } from "./rewrite.js";
import type { SegmentStorage } from "./storage.js";

/** Deletes the selected records, whether they are rows or sealed, and returns their number. */
export async function deleteRowsAndSealed(
  storage: SegmentStorage,
  turn: Turn,
  tx: pg.ClientBase,
  selection: Selection,
): Promise<number> {
  const range = segmentRange(selection);
  await lockSegments(tx, range.bucketIds);
  let deleted = await deleteSelected(tx, selection);
  for (const segment of await storage.catalog.list((statement) => runStatement(tx, statement), range)) {
    const condition = segmentCondition(selection, segment);
    if (condition) deleted += await deleteFromSegment(storage, turn, tx, segment, condition);
  }
  return deleted;
}
