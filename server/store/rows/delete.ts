import type pg from "pg";
import { parameters } from "../sql/statement.js";
import { groupCondition, groupsOf, type Selection } from "./selection.js";

/** Deletes the selected records, and counts them. */
export async function deleteSelected(client: pg.ClientBase, selection: Selection): Promise<number> {
  let deleted = 0;
  for (const group of groupsOf(selection.scope)) {
    const { values, bind } = parameters();
    const { rowCount } = await client.query(
      `DELETE FROM records WHERE ${groupCondition(selection, group, bind)}`,
      values,
    );
    deleted += rowCount ?? 0;
  }
  return deleted;
}
