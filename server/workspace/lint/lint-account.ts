/**
 * Runs the lint rules on an account, and places each finding in the file where its author can fix it. That may be a
 * variables file, a YAML file or the argument of a module, far from the resource that declares the policy.
 */

import type { LocatedBinding } from "../../policy/lint/binding-rule.js";
import { BINDING_RULES } from "../../policy/lint/binding-rules.js";
import { lintBoundary, lintPolicy } from "../../policy/lint/lint.js";
import { applySeverities, runRules } from "../../policy/lint/run-rules.js";
import { lineStarts } from "../../policy/syntax/lines.js";
import type { TextSpan } from "../../policy/syntax/span.js";
import type { Account, AccountBinding, UnknownPart } from "../account/account.js";
import type { FileFinding } from "../account/declarations.js";
import { environmentName, splitByEnvironment } from "../account/environments.js";
import type { LoadedAccount } from "../account/load-account.js";
import type { SourceLocation } from "../account/source-text.js";
import { applyBound, UNKNOWN_SAMPLE } from "../analysis/bounds.js";
import { describeUnknownPart } from "../analysis/coverage.js";
import { hasIgnoreComment } from "./lint-workspace.js";
import { withoutDuplicates } from "./merge-findings.js";
import { policyContexts } from "./policy-contexts.js";

export interface AccountFinding extends FileFinding {
  /** The file that declares the policy or boundary, which may not be the one that its text comes from. */
  declaredIn?: string;
}

/** Returns the findings by file, each file's in source order. */
export function lintAccount(account: LoadedAccount): Map<string, AccountFinding[]> {
  const { catalog, target, storage } = account;
  const severities = account.workspace?.content.rules ?? {};
  const filesBySpan = new Map<TextSpan, string>();
  const spanOf = ({ file, span }: SourceLocation): TextSpan => {
    const copy = { ...span };
    filesBySpan.set(copy, file);
    return copy;
  };
  const groups = account.groups.flatMap(({ name, bindings }) => {
    const located = bindings.flatMap((binding, index) => toLocatedBinding(binding, index, account, spanOf));
    return splitByEnvironment(located, ({ environment }) => environment).map((bindings) => ({ name, bindings }));
  });

  const contextFor = policyContexts({ ...account, groups });
  const inTexts = [...account.policies, ...account.boundaries].flatMap(({ name, syntax, source }): AccountFinding[] => {
    if (!source) return [];
    const workspaceContext = contextFor(syntax.kind === "policy" ? name : undefined);
    const lint = syntax.kind === "policy" ? lintPolicy : lintBoundary;
    const { findings } = lint(source.text, {
      catalog,
      target,
      severities,
      workspaceContext,
      template: source.isTemplate,
    });
    return findings.map((finding) => ({ ...source.toFileFinding(finding), declaredIn: source.declaration.file }));
  });
  const inBindings = runRules(BINDING_RULES, { groups, buckets: storage.buckets, catalog, target })
    .filter(({ message }) => !message.includes(UNKNOWN_SAMPLE))
    .map((finding) => ({ ...finding, file: filesBySpan.get(finding.span) ?? "" }));
  const notExamined = account.unknownParts.filter(({ isReported }) => !isReported).map(notExaminedFinding);

  const unfounded = unfoundedCodes(account);
  const byFile = new Map<string, AccountFinding[]>();
  for (const finding of [...account.findings, ...inTexts, ...inBindings, ...notExamined]) {
    if (unfounded.includes(finding.code)) continue;
    const findings = byFile.get(finding.file) ?? [];
    findings.push(finding);
    byFile.set(finding.file, findings);
  }
  for (const [file, findings] of byFile) {
    const text = account.texts.get(file) ?? "";
    const lineOffsets = lineStarts(text);
    const kept = applySeverities(withoutDuplicates(findings), severities, (finding) =>
      hasIgnoreComment(text, lineOffsets, finding),
    );
    byFile.set(file, kept);
  }
  return byFile;
}

/** The rules that would only be guessing, because the files do not list all of the buckets or fieldsets. */
function unfoundedCodes({ format, customBuckets, unknownParts, workspace }: Account): string[] {
  if (format === "pail.yaml") return [];
  const listsBuckets =
    customBuckets.length > 0 && !unknownParts.some(({ kind }) => kind === "bucket" || kind === "module");
  return [
    ...(listsBuckets ? [] : ["unknown-bucket"]),
    ...(workspace?.content.fieldsets.length ? [] : ["unknown-fieldset"]),
  ];
}

/** Prepares a binding for the rules, which know nothing of unknown parts. One with an opaque boundary is left out. */
function toLocatedBinding(
  binding: AccountBinding,
  index: number,
  { catalog }: Account,
  spanOf: (location: SourceLocation) => TextSpan,
): (LocatedBinding & { environment?: string })[] {
  const { policy, boundaries, level, location, dependsOn } = binding;
  if ((policy.isOpaque && !policy.onlyAllows) || boundaries.some(({ isOpaque }) => isOpaque)) return [];
  // Two bindings whose parameters are unknown must not count as duplicates, so each gets a parameter of its own.
  const hasUnknownParameter = dependsOn.some(({ kind, isReported }) => kind === "binding" && !isReported);
  return applyBound(binding, "sample", catalog).map((sample) => ({
    ...sample,
    parameters: hasUnknownParameter ? { ...sample.parameters, [UNKNOWN_SAMPLE]: String(index) } : sample.parameters,
    boundaries: boundaries.map((boundary, position) => ({
      ...(sample.boundaries?.[position] ?? boundary),
      span: spanOf(boundary.location),
    })),
    span: spanOf(location),
    environment: level.kind === "account" ? undefined : environmentName(level),
  }));
}

function notExaminedFinding(part: UnknownPart): FileFinding {
  const { kind, location, reason, remedy } = part;
  return {
    code: "not-examined",
    severity: kind === "role" || kind === "other" ? "info" : "warning",
    message: `Pail could not fully examine ${describeUnknownPart(part)}. ${reason} ${remedy}`,
    ...location,
  };
}
