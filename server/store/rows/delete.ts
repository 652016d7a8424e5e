import type pg from "pg";
import type { Selection } from "../../query/selection.js";
import { sqlParameters } from "../sql/statement.js";
import { groupCondition, selectionGroups } from "./selection-sql.js";

/** Deletes the selected records, and returns their number. */
export async function deleteSelected(client: pg.ClientBase, selection: Selection): Promise<number> {
  let deleted = 0;
  for (const group of selectionGroups(selection)) {
    const { values, bind } = sqlParameters();
    const { rowCount } = await client.query(
      `DELETE FROM records WHERE ${groupCondition(selection, group, bind)}`,
      values,
    );
    deleted += rowCount ?? 0;
  }
  return deleted;
}
