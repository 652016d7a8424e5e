/** The access matrix: a row for each group or user, and a column for each bucket. The prover works out each cell. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { AccessMatrix, Cell, Column } from "../../policy/analysis/matrix.js";
import { ENTITIES_TABLE } from "../../policy/catalog/tables.js";
import type { Account } from "../account/account.js";
import { ACCESS_LABELS, CellDetails } from "../account/cell-details.js";
import { IncompleteAccountNotice } from "../account/use-account.js";
import { useProver } from "../account/use-prover.js";
import { Choice, FilterInput, matchesFilter, Select } from "../ui/fields.js";
import { formatNumber } from "../ui/format.js";
import { Icon, IconButton } from "../ui/icons.js";
import { EmptyState, Loaded } from "../ui/states.js";
import { ViewAsLink } from "./view-as-link.js";

interface Position {
  name: string;
  column: string;
}

const ROWS_PER_STEP = 100;
const MAX_VIEW_AS_LINKS = 8;
const MOVES: ReadonlyMap<string, [rows: number, columns: number]> = new Map([
  ["ArrowUp", [-1, 0]],
  ["ArrowDown", [1, 0]],
  ["ArrowLeft", [0, -1]],
  ["ArrowRight", [0, 1]],
]);

function columnName({ table, bucket }: Column): string {
  return bucket ?? table;
}

export function MatrixTab({ account }: { account: Account }): VNode {
  const [by, setBy] = useState<AccessMatrix["by"]>("group");
  const [filter, setFilter] = useState("");
  const [table, setTable] = useState("");
  const [rowLimit, setRowLimit] = useState(ROWS_PER_STEP);
  const [selected, setSelected] = useState<Position>();
  const query = useProver({ kind: "matrix", account, by });
  const tables = [...new Set(query.data?.columns.map((column) => column.table))];
  const selectedCell = query.data?.rows
    .find(({ name }) => name === selected?.name)
    ?.cells.find((cell) => columnName(cell) === selected?.column);

  return (
    <>
      <div class="toolbar">
        <Choice
          label="Rows"
          value={by}
          options={{ group: "Groups", user: "Users" }}
          onChange={(next) => {
            setBy(next);
            setSelected(undefined);
          }}
        />
        <FilterInput label={`Find a ${by}`} value={filter} onChange={setFilter} />
        <Select
          label="Table"
          value={table}
          options={[{ value: "", label: "All tables" }, ...tables]}
          onChange={setTable}
        />
        <p class="hint toolbar-group">
          Choose a cell to see why. <Icon name="lock" /> marks hidden fields.
        </p>
      </div>
      <IncompleteAccountNotice />
      <Loaded query={query}>
        {(matrix) => {
          const isShown = (column: Column): boolean => table === "" || column.table === table;
          const rows = matrix.rows
            .filter(({ name }) => matchesFilter(name, filter))
            .map(({ name, cells }) => ({ name, cells: cells.filter(isShown) }));
          if (rows.length === 0) return <EmptyState title={`No ${by} matches`} />;
          return (
            <div class="matrix-scroller">
              <Matrix
                {...{ by, selected }}
                columns={matrix.columns.filter(isShown)}
                rows={rows.slice(0, rowLimit)}
                onSelect={setSelected}
              />
              {rows.length > rowLimit && (
                <p class="list-end muted">
                  These are the first {formatNumber(rowLimit)} of {formatNumber(rows.length)} {by}s.
                  <button type="button" class="small" onClick={() => setRowLimit(rowLimit + ROWS_PER_STEP)}>
                    Show more
                  </button>
                </p>
              )}
            </div>
          );
        }}
      </Loaded>
      {selected && selectedCell && (
        <SelectedCell
          name={selected.name}
          cell={selectedCell}
          users={
            by === "user"
              ? [selected.name]
              : account.users.filter(({ groups }) => groups.includes(selected.name)).map(({ name }) => name)
          }
          onClose={() => setSelected(undefined)}
        />
      )}
    </>
  );
}

interface MatrixProps extends Pick<AccessMatrix, "by" | "columns" | "rows"> {
  selected: Position | undefined;
  onSelect(position: Position): void;
}

/** Tab reaches one cell, and the arrow keys go from there to the others. */
function Matrix({ by, columns, rows, selected, onSelect }: MatrixProps): VNode {
  const activeRow = Math.max(
    rows.findIndex(({ name }) => name === selected?.name),
    0,
  );
  const activeColumn = Math.max(
    columns.findIndex((column) => columnName(column) === selected?.column),
    0,
  );
  const moveWithKeys = (event: KeyboardEvent): void => {
    const move = MOVES.get(event.key);
    if (!move) return;
    event.preventDefault();
    const body = (event.currentTarget as HTMLTableElement).tBodies[0];
    const next = body?.rows[activeRow + move[0]]?.querySelectorAll("button")[activeColumn + move[1]];
    next?.focus();
    next?.click();
  };
  return (
    <table class="matrix" aria-label={`Access of each ${by} to each bucket`} onKeyDown={moveWithKeys}>
      <thead>
        <tr>
          <td />
          {Array.from(
            Map.groupBy(columns, ({ table }) => table),
            ([table, own]) => (
              <th key={table} scope="colgroup" colSpan={own.length}>
                {table}
              </th>
            ),
          )}
        </tr>
        <tr>
          <th scope="col">{by === "group" ? "Group" : "User"}</th>
          {columns.map((column) => (
            <th key={columnName(column)} scope="col">
              {/* A long name may wrap after each underscore. */}
              {(column.bucket ?? "all views").split(/(?<=_)/).flatMap((part, index) => [part, <wbr key={index} />])}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(({ name, cells }, rowIndex) => (
          <tr key={name}>
            <th scope="row" class="truncate" title={name}>
              <bdi>{name}</bdi>
            </th>
            {cells.map((cell, columnIndex) => {
              const column = columnName(cell);
              const hidesFields = cell.hiddenFields.length > 0;
              return (
                <td key={column}>
                  <button
                    type="button"
                    class={`cell ${cell.access}`}
                    aria-label={`${name}, ${column}: ${ACCESS_LABELS[cell.access]}${hidesFields ? ", with hidden fields" : ""}`}
                    aria-pressed={selected?.name === name && selected.column === column}
                    title={cell.condition}
                    tabIndex={rowIndex === activeRow && columnIndex === activeColumn ? 0 : -1}
                    onClick={() => onSelect({ name, column })}
                  >
                    {cell.access === "none" ? "–" : ACCESS_LABELS[cell.access]}
                    {hidesFields && <Icon name="lock" />}
                  </button>
                </td>
              );
            })}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

interface SelectedCellProps {
  name: string;
  cell: Cell;
  users: readonly string[];
  onClose(): void;
}

function SelectedCell({ name, cell, users, onClose }: SelectedCellProps): VNode {
  return (
    <section class="details-panel stack" aria-label="The chosen cell" aria-live="polite">
      <div class="section-heading">
        <h2>
          <bdi>{name}</bdi> <span class="muted">in</span> {columnName(cell)}
        </h2>
        <IconButton icon="close" label="Close the details" onClick={onClose} />
      </div>
      <CellDetails cell={cell} />
      {cell.table !== ENTITIES_TABLE && (
        <div class="row">
          {users.slice(0, MAX_VIEW_AS_LINKS).map((user) => (
            <ViewAsLink key={user} showsName user={user} table={cell.table} bucket={cell.bucket ?? undefined} />
          ))}
        </div>
      )}
    </section>
  );
}
