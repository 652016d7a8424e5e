/**
 * The lint checks that need to see more than one file. To lint a whole workspace:
 *
 *   1. Load it with `loadWorkspace`. An editor passes a reader that returns unsaved texts.
 *   2. Call `lintWorkspace`, which returns the findings in pail.yaml.
 *   3. Lint each file with `lintFile(name, text, optionsFor(file))`.
 */

import { quoted } from "../../core/errors.js";
import { BINDING_RULES } from "../../policy/lint/binding-rules.js";
import { LINT_CODES } from "../../policy/lint/codes.js";
import { didYouMean } from "../../policy/lint/message-text.js";
import { applySeverities, runRules } from "../../policy/lint/run-rules.js";
import type { Finding } from "../../policy/syntax/finding.js";
import { endOfLine, lineStarts, positionAt } from "../../policy/syntax/lines.js";
import { splitByEnvironment } from "../account/environments.js";
import { readYaml } from "../pail-yaml/parse-yaml.js";
import type { Workspace } from "../workspace.js";
import type { FileOptions } from "./lint-file.js";
import { withoutDuplicates } from "./merge-findings.js";
import { policyContexts } from "./policy-contexts.js";

export interface WorkspaceLint {
  /** The findings in pail.yaml. */
  findings: Finding[];
  /** Returns the options for `lintFile`. `file` is relative to the workspace's folder, and is separated by `/`. */
  optionsFor(file: string): FileOptions;
}

export function lintWorkspace(workspace: Workspace): WorkspaceLint {
  const { catalog, rules, storage, target } = workspace;
  const groups = workspace.groups.flatMap(({ name, bindings }) =>
    splitByEnvironment(bindings, ({ environment }) => environment).map((bindings) => ({ name, bindings })),
  );
  const isValidYaml = !workspace.findings.some(({ code }) => code === "invalid-yaml");
  const crossFileFindings = isValidYaml
    ? [
        ...withoutDuplicates(runRules(BINDING_RULES, { groups, buckets: storage.buckets, catalog, target })),
        ...checkRuleSettings(workspace),
      ]
    : [];
  const lineOffsets = lineStarts(workspace.text);
  const findings = applySeverities([...workspace.findings, ...crossFileFindings], rules, (finding) =>
    hasIgnoreComment(workspace.text, lineOffsets, finding),
  );
  const contextFor = policyContexts({ ...workspace, groups });
  const policyNames = new Map(workspace.policies.map(({ file, name }) => [file, name]));
  const workspaceFiles = new Set([...workspace.policies, ...workspace.boundaries].map((document) => document.file));
  return {
    findings,
    optionsFor: (file) => ({
      catalog,
      target,
      severities: rules,
      // A file that pail.yaml names is deployed as it is, without Terraform, so it is never a template.
      template: workspaceFiles.has(file) ? false : undefined,
      // A pail.yaml that only configures the linter says nothing about which buckets exist.
      workspaceContext:
        isValidYaml && (workspaceFiles.has(file) || workspace.buckets.length > 0)
          ? contextFor(policyNames.get(file))
          : undefined,
    }),
  };
}

/** Reports each key under `rules` that names no rule, or that tries to lower the severity of an error. */
function checkRuleSettings({ rules, text }: Workspace): Finding[] {
  const invalidCodes = Object.keys(rules).filter(
    (code) => !LINT_CODES.has(code) || (LINT_CODES.get(code)?.severity === "error" && rules[code] !== "error"),
  );
  if (invalidCodes.length === 0) return [];
  const { keySpanAt } = readYaml(text);
  return invalidCodes.map((code) => {
    const span = keySpanAt(["rules", code]);
    const { advice, fix } = didYouMean({ text: code, span }, LINT_CODES.has(code) ? [] : LINT_CODES.keys());
    const message = LINT_CODES.has(code)
      ? `${code} is always an error, and its severity cannot be lowered. Remove this setting.`
      : `There is no rule ${quoted(code)}.${advice}`;
    return { code: "invalid-rule-setting", severity: "warning", message, span, fix };
  });
}

/** Tells whether `# pail-ignore CODE` is at the end of the finding's line, or alone on the line above it. */
export function hasIgnoreComment(text: string, lineOffsets: readonly number[], { code, span }: Finding): boolean {
  const { line } = positionAt(lineOffsets, span.start);
  const [lineAbove = "", sameLine = ""] = [lineOffsets[line - 2], lineOffsets[line - 1]].map((start) =>
    start === undefined ? "" : text.slice(start, endOfLine(text, start)),
  );
  return [/^\s*#\s*pail-ignore\s([\w\s,-]*)/.exec(lineAbove), /\s#\s*pail-ignore\s([\w\s,-]*)/.exec(sameLine)].some(
    (match) => match?.[1]?.split(/[\s,]+/).includes(code),
  );
}
