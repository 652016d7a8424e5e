/** Collects every code that a finding can have: from the parser, from the rules, and from the code that reads files. */
import { SYNTAX_CODES } from "../syntax/syntax-codes.js";
import { BINDING_RULES } from "./binding-rules.js";
import { didYouMean, truncateName } from "./message-text.js";
import type { Rule, RuleInfo } from "./rule.js";
import { RULES } from "./rules.js";
import { parseSuppressions } from "./suppressions.js";

/** This rule needs the list of all codes, which includes every rule. In `rules/` it would cause an import cycle. */
export const invalidSuppression: Rule = {
  code: "invalid-suppression",
  severity: "warning",
  summary: "A pail-ignore comment has no effect.",
  *check({ syntax }) {
    for (const { comment, codes, scope } of parseSuppressions(syntax)) {
      if (codes.length === 0)
        yield {
          span: comment,
          message:
            "This comment names no rule. Add the code of the rule to switch off, as in // pail-ignore all-buckets.",
        };
      else if (!scope)
        yield {
          span: comment,
          message:
            "No statement follows this comment, so it has no effect. Move it above the statement that it is meant for.",
        };
      for (const code of codes) {
        const severity = LINT_CODES.get(code.text)?.severity;
        if (severity === "error")
          yield { span: code.span, message: `${code.text} is an error, and errors cannot be switched off.` };
        if (severity) continue;
        const { advice, fix } = didYouMean(code, LINT_CODES.keys());
        yield {
          span: code.span,
          message: `There is no rule ${truncateName(code.text)}.${advice || " If this is the start of a reason, put a colon before it."}`,
          fix,
        };
      }
    }
  },
};

/** The codes that no rule reports. Most come from the code that reads pail.yaml, Terraform and Monaco files. */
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
  { code: "duplicate-name", severity: "error", summary: "The same name or id is declared twice." },
  { code: "unknown-name", severity: "error", summary: "A reference names something that is not declared." },
  { code: "invalid-query", severity: "error", summary: "A DQL query is not valid, or Pail does not support it." },
  { code: "suspicious-query", severity: "warning", summary: "A DQL query runs, but probably not as intended." },
  { code: "missing-file", severity: "error", summary: "pail.yaml names a file that cannot be read." },
  { code: "missing-parameter", severity: "error", summary: "A binding lacks a parameter." },
  { code: "unused-parameter", severity: "error", summary: "A binding gives a parameter that nothing uses." },
  { code: "invalid-parameter", severity: "error", summary: "A parameter's value is not valid where it is used." },
  { code: "invalid-rule-setting", severity: "warning", summary: "An entry under rules in pail.yaml has no effect." },
  { code: "invalid-workspace", severity: "error", summary: "pail.yaml does not describe a valid environment." },
  { code: "invalid-bucket", severity: "error", summary: "A bucket has an invalid name, table or retention." },
  {
    code: "overwritten-bindings",
    severity: "warning",
    summary: "Two resources set the bindings of one group at one level, and overwrite each other.",
  },
  { code: "not-examined", severity: "warning", summary: "A part of an account could not be examined." },
];

/** Every code that a finding can have, with its default severity. */
export const LINT_CODES: ReadonlyMap<string, RuleInfo> = new Map(
  [
    ...Object.entries(SYNTAX_CODES).map(([code, [severity, summary]]) => ({ code, severity, summary })),
    ...RULES,
    invalidSuppression,
    ...BINDING_RULES,
    ...FILE_CODES,
  ].map(({ code, severity, summary }) => [code, { code, severity, summary }]),
);
