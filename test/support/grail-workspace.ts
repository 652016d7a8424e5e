import { groupAccess } from "../../server/policy/analysis/access-model.js";
import { diffEnvironments } from "../../server/policy/analysis/diff/diff.js";
import { accessMatrix } from "../../server/policy/analysis/matrix.js";
import { prove } from "../../server/policy/analysis/prove.js";
import { loadWorkspace, workspaceErrors } from "../../server/workspace/pail-yaml/load-workspace.js";

export const NOW = Date.parse("2026-05-04T09:30:00Z");

/** A workspace with one group, `blue`, which is bound to the given statements or to the named predefined policy. */
export function workspaceWith(policy: string, { boundary = "", target = "grail", more = "" } = {}) {
  const isStatements = /^(ALLOW|DENY) /.test(policy);
  const binding = `{ policy: ${isStatements ? "a.policy" : policy}, boundaries: [${boundary && "a.boundary"}] }`;
  const files = {
    "pail.yaml": `target: ${target}\ngroups: [{ name: blue, bindings: [${policy && binding}] }]\n${more}`,
    ...(isStatements && { "a.policy": policy }),
    ...(boundary && { "a.boundary": boundary }),
  };
  const workspace = loadWorkspace(files["pail.yaml"], (path) => files[path]);
  const errors = workspaceErrors(workspace).map(({ message }) => message);
  if (errors.length > 0) throw new Error(errors.join("\n"));
  return {
    files,
    workspace,
    /** Proves an assertion that is written as in pail.yaml, such as `cannot: [{ table: logs }]`. */
    prove(assertion: string) {
      const tests = `tests: [{ name: t, group: blue, ${assertion} }]`;
      const tested = workspaceWith(policy, { boundary, target, more: `${more}\n${tests}` }).workspace;
      return prove(groupAccess(tested, "blue"), tested.storage, tested.tests[0].assertions[0], NOW);
    },
    /** The group's cells, by the name of the bucket or, if there is none, of the table. */
    cells: () =>
      Object.fromEntries(accessMatrix(workspace, NOW).rows[0].cells.map((cell) => [cell.bucket ?? cell.table, cell])),
    diffTo: (next, alone?: boolean) => diffEnvironments(workspace, next.workspace, { now: NOW, alone }),
  };
}
