/**
 * The entry points of the linter. It parses a policy or a boundary, runs every rule in rules.ts on the syntax tree, and
 * then applies the text's `pail-ignore` comments and the configured severities to the findings.
 */
import { MAX_POLICY_BYTES } from "../../core/limits.js";
import { CATALOG, type Catalog } from "../catalog/catalog.js";
import type { Target } from "../catalog/target.js";
import type { ParsedBoundary, ParsedPolicy } from "../syntax/ast.js";
import type { Finding } from "../syntax/finding.js";
import { lineStarts, positionAt } from "../syntax/lines.js";
import { type ParseOptions, parseBoundary, parsePolicy } from "../syntax/parser.js";
import { invalidSuppression } from "./codes.js";
import { withdrawUnsupportedSuggestions } from "./operator-suggestions.js";
import type { RuleContext, WorkspaceContext } from "./rule.js";
import { RULES } from "./rules.js";
import { applySuppressionsAndSeverities, runRules, type SeverityOverrides } from "./run-rules.js";
import { findUnsupportedInBoundary, findUnsupportedInPolicy } from "./unsupported-conditions.js";

export interface LintOptions extends ParseOptions {
  /** The current time in epoch milliseconds, which decides whether a condition has expired. */
  now?: number;
  catalog?: Catalog;
  /** The system that the text is written for. The default is a Pail server. */
  target?: Target;
  /** Overrides the severity of findings by their code. An error cannot be lowered. */
  severities?: SeverityOverrides;
  /** The maximum size of the text in UTF-8. */
  maxBytes?: number;
  /** What the workspace knows, for the rules that look across files. */
  workspaceContext?: WorkspaceContext;
}

export interface LintResult<S extends ParsedPolicy | ParsedBoundary> {
  syntax: S;
  /** The findings in source order. The text may be stored and evaluated only if none of them is an error. */
  findings: Finding[];
}

export function lintPolicy(text: string, options: LintOptions = {}): LintResult<ParsedPolicy> {
  return lint(text, parsePolicy, options);
}

export function lintBoundary(text: string, options: LintOptions = {}): LintResult<ParsedBoundary> {
  return lint(text, parseBoundary, options);
}

function lint<S extends ParsedPolicy | ParsedBoundary>(
  text: string,
  parse: (text: string, options?: ParseOptions) => S,
  options: LintOptions,
): LintResult<S> {
  const { maxBytes = MAX_POLICY_BYTES } = options;
  if (exceedsBytes(text, maxBytes)) {
    const limit = maxBytes === MAX_POLICY_BYTES ? "1 MB" : `${maxBytes} bytes`;
    const message = `This text is longer than the limit for a policy text, ${limit}. Split it.`;
    const findings: Finding[] = [{ code: "text-too-long", severity: "error", message, span: { start: 0, end: 1 } }];
    return { syntax: { ...parse(""), text, findings }, findings };
  }
  const syntax = parse(text, options);
  const context = createRuleContext(syntax, options);
  const syntaxFindings = withdrawUnsupportedSuggestions(context).map((finding) => adjustForTarget(finding, context));
  const ruleFindings = runRules([...RULES, invalidSuppression], context);
  return {
    syntax,
    findings: applySuppressionsAndSeverities(syntax, syntaxFindings.concat(ruleFindings), options.severities),
  };
}

/** Dynatrace's own examples leave out the semicolon after the last statement, so for Grail that is only a hint. */
function adjustForTarget(finding: Finding, { target, statements }: RuleContext): Finding {
  const isFinalSemicolon = finding.code === "missing-semicolon" && finding.span.end === statements.at(-1)?.span.end;
  return target === "grail" && isFinalSemicolon ? { ...finding, severity: "hint" } : finding;
}

function exceedsBytes(text: string, maxBytes: number): boolean {
  // A UTF-16 unit takes one to three bytes in UTF-8, so most texts need not be encoded to know the answer.
  if (text.length > maxBytes) return true;
  return text.length * 3 > maxBytes && new TextEncoder().encode(text).length > maxBytes;
}

function createRuleContext(syntax: ParsedPolicy | ParsedBoundary, options: LintOptions): RuleContext {
  const { catalog = CATALOG, target = "pail", now = Date.now() } = options;
  const statements = syntax.kind === "policy" ? syntax.statements : [];
  const conditions =
    syntax.kind === "policy" ? statements.flatMap((statement) => statement.conditions) : syntax.conditions;
  let starts: number[] | undefined;
  return {
    syntax,
    statements,
    conditions,
    unsupportedConditions:
      syntax.kind === "policy"
        ? findUnsupportedInPolicy(statements, catalog)
        : findUnsupportedInBoundary(conditions, catalog),
    catalog,
    target,
    now,
    workspace: options.workspaceContext,
    lineAt(offset) {
      starts ??= lineStarts(syntax.text);
      return positionAt(starts, offset).line;
    },
  };
}
