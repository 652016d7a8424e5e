import { MAX_POLICY_BYTES } from "../../core/limits.js";
import { CATALOG, type Catalog } from "../catalog/catalog.js";
import type { Boundary, Policy } from "../syntax/ast.js";
import type { Finding } from "../syntax/finding.js";
import { type ParseOptions, parseBoundary, parsePolicy } from "../syntax/parser.js";
import { invalidSuppression } from "./codes.js";
import { runRules, type Severities, settle } from "./report.js";
import type { Context, Surroundings } from "./rule.js";
import { RULES } from "./rules.js";
import { withoutUnfitGuesses } from "./unfit-guesses.js";

export interface LintOptions extends ParseOptions {
  /** Epoch milliseconds, for conditions that have expired. */
  now?: number;
  catalog?: Catalog;
  /** By code. No setting lowers an error. */
  severities?: Severities;
  /** Of the text in UTF-8. */
  maxBytes?: number;
  /** From a workspace, for the rules that look across files. */
  surroundings?: Surroundings;
}

export interface Linted<S extends Policy | Boundary> {
  syntax: S;
  /** In the order of the text. It may be stored and evaluated just if none is an error. */
  findings: Finding[];
}

export function lintPolicy(text: string, options: LintOptions = {}): Linted<Policy> {
  return lint(text, parsePolicy, options);
}

export function lintBoundary(text: string, options: LintOptions = {}): Linted<Boundary> {
  return lint(text, parseBoundary, options);
}

function lint<S extends Policy | Boundary>(
  text: string,
  parse: (text: string, options?: ParseOptions) => S,
  options: LintOptions,
): Linted<S> {
  const { maxBytes = MAX_POLICY_BYTES, catalog = CATALOG, now = Date.now() } = options;
  // A UTF-16 unit takes one to three bytes.
  if (text.length > maxBytes || (text.length * 3 > maxBytes && new TextEncoder().encode(text).length > maxBytes)) {
    const limit = maxBytes === MAX_POLICY_BYTES ? "1 MB" : `${maxBytes} bytes`;
    const message = `This text is longer than the limit for a policy text, ${limit}. Split it.`;
    const findings: Finding[] = [{ code: "text-too-long", severity: "error", message, span: { start: 0, end: 1 } }];
    return { syntax: { ...parse(""), text, findings }, findings };
  }
  const syntax = parse(text, options);
  const tree: Policy | Boundary = syntax;
  const statements = tree.kind === "policy" ? tree.statements : [];
  const conditions = tree.kind === "policy" ? statements.flatMap((statement) => statement.conditions) : tree.conditions;
  const context: Context = { syntax, statements, conditions, catalog, now, surroundings: options.surroundings };
  return {
    syntax,
    findings: settle(
      syntax,
      withoutUnfitGuesses(context).concat(runRules([...RULES, invalidSuppression], context)),
      options.severities,
    ),
  };
}
