import type { VNode } from "preact";
import { type Cell, describeUnknownCell } from "../../policy/analysis/matrix.js";
import { StatementList } from "../ui/statements.js";

export const ACCESS_LABELS: Readonly<Record<Cell["access"], string>> = {
  all: "All",
  some: "Some",
  none: "None",
  unknown: "Unknown",
};

/** Says which records and fields a cell of the access matrix allows. */
export function CellCondition({ cell }: { cell: Cell }): VNode {
  return (
    <>
      {cell.access === "all" && <p>Can read every record.</p>}
      {cell.access === "none" && (
        <p>Can read no record. Reading needs an ALLOW for both the bucket and the table, and no DENY.</p>
      )}
      {cell.access === "unknown" && <p>This {describeUnknownCell(cell)}.</p>}
      {cell.access === "some" && (
        <p>
          Can read the records where <code>{cell.condition}</code>
        </p>
      )}
      {cell.hiddenFields.length > 0 && (
        <p>
          Hidden fields:{" "}
          {cell.hiddenFields.map((field) => (
            <code key={field} class="tag">
              {field}
            </code>
          ))}
        </p>
      )}
    </>
  );
}

export function CellDetails({ cell }: { cell: Cell }): VNode {
  return (
    <>
      <CellCondition cell={cell} />
      {cell.statements.length > 0 && <StatementList statements={cell.statements} />}
    </>
  );
}
