/**
 * Lint across files. Load the workspace with `loadWorkspace`, whose reader may give unsaved texts; then
 * `lintWorkspace` has pail.yaml's findings, and the options with which `lintFile` lints each file below it.
 */

import { quoted } from "../core/errors.js";
import { BINDING_RULES } from "../policy/lint/binding-rules.js";
import { CODES } from "../policy/lint/codes.js";
import { companionsOf } from "../policy/lint/companions.js";
import { runRules, withSeverities } from "../policy/lint/report.js";
import type { Companion, Surroundings } from "../policy/lint/rule.js";
import { didYouMean } from "../policy/lint/spelling.js";
import type { Finding } from "../policy/syntax/finding.js";
import { endOfLine, lineStarts, positionAt } from "../policy/syntax/lines.js";
import type { FileOptions } from "./hosts/lint-file.js";
import type { Workspace, WorkspaceBinding } from "./workspace.js";
import { readYaml } from "./yaml.js";

export interface WorkspaceLint {
  /** In pail.yaml. */
  findings: Finding[];
  /** `file` is a path from the workspace's folder, with `/`. */
  optionsFor(file: string): FileOptions;
}

export function lintWorkspace(workspace: Workspace): WorkspaceLint {
  const { groups, catalog, rules, storage } = workspace;
  const readable = !workspace.findings.some(({ code }) => code === "invalid-yaml");
  const found = readable
    ? [...runRules(BINDING_RULES, { groups, buckets: storage.buckets, catalog }), ...ruleSettingProblems(workspace)]
    : [];
  const starts = lineStarts(workspace.text);
  const findings = withSeverities([...workspace.findings, ...found], rules, (finding) =>
    isIgnored(workspace.text, starts, finding),
  );
  const companions = new Map(
    groups.flatMap((group) => group.bindings).map((binding) => [binding, companionsOf(binding, catalog)]),
  );
  const named = new Set([...workspace.policies, ...workspace.boundaries].map((document) => document.file));
  return {
    findings,
    optionsFor: (file) => ({
      catalog,
      severities: rules,
      // The workspace deploys its own files as they are, with no Terraform in between.
      template: named.has(file) ? false : undefined,
      // A pail.yaml that only configures the linter says nothing about which buckets exist.
      surroundings:
        readable && (named.has(file) || workspace.buckets.length > 0)
          ? surroundingsOf(workspace, file, companions)
          : undefined,
    }),
  };
}

function surroundingsOf(
  { storage, groups, users }: Workspace,
  file: string,
  companions: ReadonlyMap<WorkspaceBinding, Companion[]>,
): Surroundings {
  const added = new Map(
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
        companions: added.get(name) ?? [],
        members: users
          .filter((user) => user.groups.includes(name))
          .map((user) => user.groups.flatMap((other) => added.get(other) ?? [])),
      })),
  };
}

function ruleSettingProblems({ rules, text }: Workspace): Finding[] {
  const wrong = Object.keys(rules).filter(
    (code) => !CODES.has(code) || (CODES.get(code)?.severity === "error" && rules[code] !== "error"),
  );
  if (wrong.length === 0) return [];
  const { keySpanAt } = readYaml(text);
  return wrong.map((code) => {
    const span = keySpanAt(["rules", code]);
    const { advice, fix } = didYouMean({ text: code, span }, CODES.has(code) ? [] : CODES.keys());
    const message = CODES.has(code)
      ? `${code} is an error, and no setting lowers an error.`
      : `There is no rule ${quoted(code)}.${advice}`;
    return { code: "invalid-rule-setting", severity: "warning", message, span, fix };
  });
}

/** `# pail-ignore code` at the end of the finding's line, or alone on the line above. */
function isIgnored(text: string, starts: readonly number[], { code, span }: Finding): boolean {
  const { line } = positionAt(starts, span.start);
  const [above = "", own = ""] = [starts[line - 2], starts[line - 1]].map((start) =>
    start === undefined ? "" : text.slice(start, endOfLine(text, start)),
  );
  return [/^\s*#\s*pail-ignore\s([\w\s,-]*)/.exec(above), /\s#\s*pail-ignore\s([\w\s,-]*)/.exec(own)].some((match) =>
    match?.[1]?.split(/[\s,]+/).includes(code),
  );
}
