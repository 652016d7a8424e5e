/**
 * The lint checks that need to see more than one file. To lint a whole workspace:
 *
 *   1. Load it with `loadWorkspace`. An editor passes a reader that returns unsaved texts.
 *   2. Call `lintWorkspace`, which returns the findings in pail.yaml.
 *   3. Lint each file with `lintFile(name, text, optionsFor(file))`.
 */

import { quoted } from "../../core/errors.js";
import { BINDING_RULES } from "../../policy/lint/binding-rules.js";
import { boundStatements } from "../../policy/lint/bound-statements.js";
import { LINT_CODES } from "../../policy/lint/codes.js";
import { didYouMean } from "../../policy/lint/message-text.js";
import type { BoundStatement, WorkspaceContext } from "../../policy/lint/rule.js";
import { applySeverities, runRules } from "../../policy/lint/run-rules.js";
import type { Finding } from "../../policy/syntax/finding.js";
import { endOfLine, lineStarts, positionAt } from "../../policy/syntax/lines.js";
import { readYaml } from "../pail-yaml/parse-yaml.js";
import type { Workspace, WorkspaceBinding } from "../workspace.js";
import type { FileOptions } from "./lint-file.js";

export interface WorkspaceLint {
  /** The findings in pail.yaml. */
  findings: Finding[];
  /** Returns the options for `lintFile`. `file` is relative to the workspace's folder, and is separated by `/`. */
  optionsFor(file: string): FileOptions;
}

export function lintWorkspace(workspace: Workspace): WorkspaceLint {
  const { groups, catalog, rules, storage, target } = workspace;
  const isValidYaml = !workspace.findings.some(({ code }) => code === "invalid-yaml");
  const crossFileFindings = isValidYaml
    ? [
        ...runRules(BINDING_RULES, { groups, buckets: storage.buckets, catalog, target }),
        ...checkRuleSettings(workspace),
      ]
    : [];
  const lineOffsets = lineStarts(workspace.text);
  const findings = applySeverities([...workspace.findings, ...crossFileFindings], rules, (finding) =>
    isIgnored(workspace.text, lineOffsets, finding),
  );
  const companions = new Map(
    groups.flatMap((group) => group.bindings).map((binding) => [binding, boundStatements(binding, catalog)]),
  );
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
          ? surroundingsForFile(workspace, file, companions)
          : undefined,
    }),
  };
}

/**
 * Collects what the lint rules need to know about the rest of the workspace when they check `file`: the buckets, the
 * fieldsets, and the statements that the same users get from other policies.
 */
function surroundingsForFile(
  { storage, groups, users }: Workspace,
  file: string,
  companions: ReadonlyMap<WorkspaceBinding, BoundStatement[]>,
): WorkspaceContext {
  const otherStatementsByGroup = new Map(
    groups.map(({ name, bindings }) => [
      name,
      bindings.flatMap((binding) => (binding.policy.file === file ? [] : (companions.get(binding) ?? []))),
    ]),
  );
  return {
    buckets: storage.buckets,
    fieldsets: storage.fieldsets.map((fieldset) => fieldset.name),
    groups: groups
      .filter(({ bindings }) => bindings.some((binding) => binding.policy.file === file))
      .map(({ name }) => ({
        name,
        otherStatements: otherStatementsByGroup.get(name) ?? [],
        statementsByMember: users
          .filter((user) => user.groups.includes(name))
          .map((user) => user.groups.flatMap((other) => otherStatementsByGroup.get(other) ?? [])),
      })),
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
function isIgnored(text: string, lineOffsets: readonly number[], { code, span }: Finding): boolean {
  const { line } = positionAt(lineOffsets, span.start);
  const [lineAbove = "", sameLine = ""] = [lineOffsets[line - 2], lineOffsets[line - 1]].map((start) =>
    start === undefined ? "" : text.slice(start, endOfLine(text, start)),
  );
  return [/^\s*#\s*pail-ignore\s([\w\s,-]*)/.exec(lineAbove), /\s#\s*pail-ignore\s([\w\s,-]*)/.exec(sameLine)].some(
    (match) => match?.[1]?.split(/[\s,]+/).includes(code),
  );
}
