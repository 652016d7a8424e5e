/** Runs a workspace's tests. With `--format json`, `pail test` prints the results as they are. */

import { dirname, join } from "node:path";
import { groupAccess, userAccess } from "../../policy/analysis/access-model.js";
import { type ProofOutcome, prove } from "../../policy/analysis/prove.js";
import { lineStarts, positionAt } from "../../policy/syntax/lines.js";
import type { Workspace } from "../../workspace/workspace.js";

export interface AssertionResult extends ProofOutcome {
  expect: "can" | "cannot";
  /** The assertion as it is written in pail.yaml, joined into one line. */
  text: string;
  line: number;
  permission?: string;
}

export interface TestResult {
  name: string;
  file: string;
  line: number;
  passed: boolean;
  assertions: AssertionResult[];
}

export function runTests(workspace: Workspace, file: string, now: number): TestResult[] {
  const starts = lineStarts(workspace.text);
  const files = new Map(workspace.policies.map((policy) => [policy.name, join(dirname(file), policy.file)]));
  return workspace.tests.map((test) => {
    const access =
      test.user === undefined ? groupAccess(workspace, test.group ?? "") : userAccess(workspace, test.user);
    const assertions = test.assertions.map((assertion): AssertionResult => {
      const { expect, span } = assertion;
      const outcome = prove(access, workspace.storage, assertion, now);
      return {
        expect,
        text: workspace.text
          .slice(span.start, span.end)
          .trim()
          .replace(/\s*[\r\n]\s*/g, " "),
        line: positionAt(starts, span.start).line,
        permission: "permission" in assertion ? assertion.permission : undefined,
        ...outcome,
        statements: outcome.statements?.map((statement) => ({ ...statement, file: files.get(statement.policy) })),
      };
    });
    const passed = assertions.every(({ result }) => result === "passed");
    return { name: test.name, file, line: positionAt(starts, test.span.start).line, passed, assertions };
  });
}
