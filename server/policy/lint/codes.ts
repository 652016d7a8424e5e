import { SYNTAX_CODES } from "../syntax/problems.js";
import { BINDING_RULES } from "./binding-rules.js";
import type { Rule, RuleInfo } from "./rule.js";
import { RULES } from "./rules.js";
import { didYouMean, shown } from "./spelling.js";
import { suppressionsOf } from "./suppressions.js";

/** This rule needs the list of all codes, so it stands beside that list. */
export const invalidSuppression: Rule = {
  code: "invalid-suppression",
  severity: "warning",
  summary: "A pail-ignore comment switches nothing off.",
  *check({ syntax }) {
    for (const { comment, codes, covers } of suppressionsOf(syntax)) {
      if (codes.length === 0)
        yield { span: comment, message: "Name the rule to switch off: // pail-ignore all-buckets" };
      else if (!covers) yield { span: comment, message: "Nothing follows this comment. Put it before its statement." };
      for (const code of codes) {
        const severity = CODES.get(code.text)?.severity;
        if (severity === "error")
          yield { span: code.span, message: `${code.text} is an error, and no comment switches an error off.` };
        if (severity) continue;
        const { advice, fix } = didYouMean(code, CODES.keys());
        yield {
          span: code.span,
          message: `There is no rule ${shown(code.text)}.${advice || " A reason goes after a colon."}`,
          fix,
        };
      }
    }
  },
};

/** Reported by the code that reads files. */
const FILE_CODES: readonly RuleInfo[] = [
  { code: "text-too-long", severity: "error", summary: "A text is longer than 1 MB." },
  { code: "unreadable-file", severity: "error", summary: "A file cannot be read as UTF-8 or UTF-16 text." },
  { code: "host-syntax", severity: "error", summary: "The Terraform or YAML around a policy is broken." },
  {
    code: "unescaped-placeholder",
    severity: "error",
    summary: "Terraform would try to fill a policy's own placeholder.",
  },
  { code: "swallowed-line", severity: "warning", summary: "YAML joins a line of a policy to the comment above it." },
  { code: "invalid-yaml", severity: "error", summary: "pail.yaml is not valid YAML." },
  { code: "duplicate-name", severity: "error", summary: "pail.yaml gives two things one name." },
  { code: "unknown-name", severity: "error", summary: "pail.yaml uses a name that nothing has." },
  { code: "missing-file", severity: "error", summary: "pail.yaml names a file that cannot be read." },
  { code: "missing-parameter", severity: "error", summary: "A binding lacks a parameter." },
  { code: "unused-parameter", severity: "error", summary: "A binding gives a parameter that nothing uses." },
  { code: "invalid-parameter", severity: "error", summary: "A parameter's value does not fit its place." },
  { code: "invalid-rule-setting", severity: "warning", summary: "An entry under rules in pail.yaml has no effect." },
  { code: "invalid-workspace", severity: "error", summary: "pail.yaml does not describe a valid environment." },
];

/** Every code that a finding can have, with its usual severity. */
export const CODES: ReadonlyMap<string, RuleInfo> = new Map(
  [
    ...Object.entries(SYNTAX_CODES).map(([code, [severity, summary]]) => ({ code, severity, summary })),
    ...RULES,
    invalidSuppression,
    ...BINDING_RULES,
    ...FILE_CODES,
  ].map(({ code, severity, summary }) => [code, { code, severity, summary }]),
);
