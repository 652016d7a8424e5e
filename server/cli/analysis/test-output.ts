/** Renders the results of `pail test` as text for a terminal, or as JUnit XML. */

import picocolors from "picocolors";
import { printable } from "../../app/terminal.js";
import { describeAssumptions } from "../../policy/analysis/assumptions.js";
import { describeRequest } from "../../policy/analysis/describe-request.js";
import { formatList } from "../../policy/lint/message-text.js";
import { describeStatementSource, describeTime } from "./describe.js";
import type { AssertionResult, TestResult } from "./test-report.js";

export function testText(results: readonly TestResult[], now: number, colored: boolean): string {
  const { green, red } = picocolors.createColors(colored);
  const lines = results.flatMap((test) => [
    `${test.passed ? green("pass") : red("FAIL")}  ${printable(fullName(test))}`,
    ...[...failureLines(test, now), ...assumptionLines(test)].map((line) => `      ${line}`),
  ]);
  const failed = results.filter(({ passed }) => !passed).length;
  return `${lines.join("\n")}\n\n${results.length - failed} passed, ${failed} failed\n`;
}

export function testJunit(results: readonly TestResult[], file: string, now: number): string {
  const cases = results.map((test) => {
    const start = `    <testcase name="${escapeXml(fullName(test))}" classname="${escapeXml(file)}" file="${escapeXml(file)}" line="${test.line}"`;
    const notes = assumptionLines(test).map(escapeXml);
    const output = notes.length > 0 ? `      <system-out>${notes.join("\n")}</system-out>\n` : "";
    if (test.passed) return output === "" ? `${start}/>\n` : `${start}>\n${output}    </testcase>\n`;
    const lines = failureLines(test, now).map(escapeXml);
    return `${start}>\n      <failure message="${lines[0]}">${lines.join("\n")}</failure>\n${output}    </testcase>\n`;
  });
  const counts = `tests="${results.length}" failures="${results.filter(({ passed }) => !passed).length}" errors="0"`;
  return `<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="pail test" ${counts}>
  <testsuite name="${escapeXml(file)}" ${counts} skipped="0">
${cases.join("")}  </testsuite>
</testsuites>
`;
}

function fullName({ name, environment }: TestResult): string {
  return environment === undefined ? name : `${name} (in ${environment})`;
}

function assumptionLines({ file, assertions }: TestResult): string[] {
  return assertions.flatMap(({ line, assumptions }) =>
    assumptions ? [printable(`${file}:${line}: This result assumes that ${describeAssumptions(assumptions)}.`)] : [],
  );
}

function failureLines({ file, assertions }: TestResult, now: number): string[] {
  const failed = assertions.filter(({ result }) => result !== "passed");
  return failed
    .flatMap((assertion) => [
      `${file}:${assertion.line}: ${assertion.expect} ${assertion.text}`,
      ...failureReasons(assertion, now).map((reason) => `  ${reason}`),
    ])
    .map(printable);
}

function failureReasons(assertion: AssertionResult, now: number): string[] {
  const { result, expect, permission = "", counterExample, explanation, statements = [], suggestions = [] } = assertion;
  if (assertion.dependsOn) return [`The result is unknown, because it depends on ${formatList(assertion.dependsOn)}.`];
  if (result === "unknown") return ["This could be neither proved nor refuted."];
  const request =
    counterExample &&
    describeRequest(counterExample, permission, String) + describeTime(counterExample, now, statements);
  return [
    ...(request ? [`${expect === "can" ? "Refused" : "Allowed"}: ${request}`] : []),
    ...(explanation ? [explanation] : []),
    ...statements.map((statement) => `${describeStatementSource(statement, String)}: ${statement.text}`),
    ...suggestions.map((suggestion) => `To grant it: ${suggestion}`),
  ];
}

/** XML 1.0 cannot represent most control characters, U+FFFE or U+FFFF, so these are replaced rather than escaped. */
function escapeXml(text: string): string {
  return printable(text.toWellFormed())
    .replace(/[\ufffe\uffff]/g, "\ufffd")
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
