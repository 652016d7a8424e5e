/**
 * Renders the access matrix as one HTML page. The page has no script and loads nothing, so an editor's web view can
 * show it.
 */

import { describeAssumptions } from "./assumptions.js";
import { type AccessMatrix, type Cell, describeUnknownCell } from "./matrix.js";

const STYLE = `
:root { color-scheme: light dark; --page: #fff; --ink: #1f2328; --faint: #59636e; --line: #d1d9e0; --head: #f6f8fa;
  --all: #d3f3dc; --some: #fff3c4; }
@media (prefers-color-scheme: dark) { body:not(.vscode-light, .vscode-high-contrast-light) { DARK } }
body.vscode-dark, body.vscode-high-contrast:not(.vscode-high-contrast-light) { DARK }
body { margin: 0; padding: 24px; min-height: 100vh; box-sizing: border-box; background: var(--page); color: var(--ink);
  font: 14px/1.45 system-ui, sans-serif; }
h1 { margin: 0 0 4px; font-size: 20px; }
p { margin: 0 0 16px; max-width: 75ch; color: var(--faint); }
.scroll { overflow: auto; max-height: calc(100vh - 170px); width: fit-content; max-width: 100%;
  border: 1px solid var(--line); border-radius: 6px; margin-bottom: 12px; }
table { border-collapse: separate; border-spacing: 0; }
th, td { padding: 6px 10px; border: solid var(--line); border-width: 0 1px 1px 0; text-align: left; vertical-align: top; }
th { background: var(--head); white-space: nowrap; font-weight: 600; }
thead { position: sticky; top: 0; z-index: 2; }
thead tr:first-child th { color: var(--faint); font-weight: 400; }
tbody th, .corner { position: sticky; left: 0; z-index: 1; }
td.all { background: var(--all); }
td.some { background: var(--some); min-width: 27ch; }
td.unknown { font-style: italic; min-width: 27ch; }
td.none { color: var(--faint); }
summary { cursor: pointer; font-weight: 600; white-space: nowrap; }
code, small { display: block; max-width: 46ch; overflow-wrap: break-word; font-size: 12px; unicode-bidi: isolate; }
code { font-family: ui-monospace, monospace; }
small { color: var(--faint); }
ul { margin: 4px 0 8px; padding: 0 0 0 8px; border-left: 2px solid var(--faint); list-style: none; min-width: 36ch; }
li + li { margin-top: 6px; }
@media print { .scroll { max-height: none; overflow: visible; } }
`.replaceAll(
  "DARK",
  "color-scheme: dark; --page: #14171c; --ink: #e6edf3; --faint: #a3adb8; --line: #3d444d; --head: #1d222a; --all: #17392a; --some: #423613;",
);

export function matrixHtml({ by, time, columns, rows, notes = [] }: AccessMatrix): string {
  // Buckets that nobody reads would push the others off the screen.
  const shownColumns = columns.filter((_, index) =>
    rows.some(({ cells }) => cells[index]?.access !== "none" || cells[index]?.assumptions),
  );
  const unreadableNames = columns
    .filter((column) => !shownColumns.includes(column))
    .map(({ table, bucket }) => bucket ?? table);
  const tableHeaders = [...new Set(shownColumns.map(({ table }) => table))].map((name) => {
    const width = shownColumns.filter(({ table }) => table === name).length;
    return `<th scope="colgroup" colspan="${width}">${escapeHtml(name)}</th>`;
  });
  const bucketHeaders = shownColumns.map(({ table, bucket }) => `<th scope="col">${escapeHtml(bucket ?? table)}</th>`);
  const body = rows.map(({ name, environment, cells }) => {
    const shownCells = cells.filter((_, index) => shownColumns.some((column) => column === columns[index]));
    const where = environment === undefined ? "" : `<small>in ${escapeHtml(environment)}</small>`;
    return `<tr><th scope="row">${escapeHtml(name)}${where}</th>${shownCells.map(cellHtml).join("")}</tr>`;
  });
  const table = `<div class="scroll" tabindex="0" role="region" aria-label="Access by ${by} and bucket"><table>
<thead><tr><th class="corner">table</th>${tableHeaders.join("")}</tr>
<tr><th class="corner" scope="col">${by}</th>${bucketHeaders.join("")}</tr></thead>
<tbody>
${body.join("\n")}
</tbody></table></div>
${unreadableNames.length > 0 ? `<p>No ${by} can read ${escapeHtml(unreadableNames.join(", "))}.</p>` : ""}`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Who can read what</title>
<style>${STYLE}</style>
</head>
<body>
<h1>Who can read what</h1>
<p>The records that each ${by} can read, from ${escapeHtml(time.slice(0, 16).replace("T", " "))} UTC on.
${by === "group" ? "A user in several groups may read more, or less. " : ""}Open a cell for its statements.</p>
${rows.length > 0 ? table : `<p>The workspace has no ${by}s yet.</p>`}${notes.map((note) => `\n<p>${escapeHtml(note)}</p>`).join("")}
</body>
</html>
`;
}

function cellHtml(cell: Cell): string {
  const { access, condition, hiddenFields, statements, assumptions, dependsOn } = cell;
  const assumed = assumptions ? `<small>assuming that ${escapeHtml(describeAssumptions(assumptions))}</small>` : "";
  if (access === "none") return `<td class="none">none${assumed}</td>`;
  const items = statements.map(
    ({ policy, line, boundary, text }) =>
      `<li><small>${escapeHtml(policy)}, line ${line}${boundary ? `, within ${escapeHtml(boundary)}` : ""}</small><code>${escapeHtml(text)}</code></li>`,
  );
  return [
    `<td class="${access}"><details><summary>${access}</summary><ul>${items.join("")}</ul></details>`,
    dependsOn ? `<small>${escapeHtml(describeUnknownCell(cell))}</small>` : "",
    condition === undefined ? "" : `<code>${escapeHtml(condition)}</code>`,
    hiddenFields.length > 0 ? `<small>without ${escapeHtml(hiddenFields.join(", "))}</small>` : "",
    assumed,
    "</td>",
  ].join("");
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
