/** Runs an account's tests. With `--format json`, `pail test` prints the results as they are. */

import { environmentLabel, listEnvironments } from "../../workspace/account/environments.js";
import { type AccountProofOutcome, proveForSubject } from "../../workspace/analysis/account-proof.js";
import { AccountSubjects } from "../../workspace/analysis/subject.js";
import { Locator } from "./locate.js";
import type { OpenAccount } from "./open-accounts.js";

export interface AssertionResult extends AccountProofOutcome {
  expect: "can" | "cannot";
  /** The assertion as it is written in pail.yaml, joined into one line. */
  text: string;
  line: number;
  permission?: string;
}

export interface TestResult {
  name: string;
  /** The environment in which the test ran. It is absent if the account does not tell environments apart. */
  environment?: string;
  file: string;
  line: number;
  passed: boolean;
  assertions: AssertionResult[];
}

/** Runs each test in each environment, or in the one that the test or `selected` names. */
export function runTests(open: OpenAccount, now: number, selected?: string): TestResult[] {
  const { account } = open;
  if (!account.workspace || !account.ownsWorkspace) return [];
  const { file, content } = account.workspace;
  const subjects = new AccountSubjects(account);
  const locator = new Locator(open);
  const defaultEnvironments = listEnvironments([account], selected);

  return content.tests.flatMap((test) => {
    if (selected !== undefined && (test.environment ?? selected) !== selected) return [];
    const environments =
      test.environment === undefined ? defaultEnvironments : listEnvironments([account], test.environment);
    return environments.flatMap((environment): TestResult[] => {
      const subject = subjects.get(
        test.user === undefined ? "group" : "user",
        test.user ?? test.group ?? "",
        environment,
      );
      const label = environmentLabel(environment, environments);
      // The environments that no binding names may not exist, so nobody is expected to have access there.
      const isHypothetical = environment.kind === "account" && label !== undefined;
      const applicable = test.assertions.filter(({ expect }) => expect === "cannot" || !isHypothetical);
      if (applicable.length === 0) return [];
      const assertions = applicable.map((assertion): AssertionResult => {
        const { expect, span } = assertion;
        const outcome = proveForSubject(subject, assertion, now);
        return {
          expect,
          text: content.text
            .slice(span.start, span.end)
            .trim()
            .replace(/\s*[\r\n]\s*/g, " "),
          line: locator.locate({ file, span }).line,
          permission: "permission" in assertion ? assertion.permission : undefined,
          ...outcome,
          statements: outcome.statements?.map((statement) => locator.withFile(statement)),
        };
      });
      const passed = assertions.every(({ result }) => result === "passed");
      return [
        { name: test.name, environment: label, ...locator.locate({ file, span: test.span }), passed, assertions },
      ];
    });
  });
}
