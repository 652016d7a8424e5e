/**
 * Finds the policies and boundaries in a Terraform or OpenTofu file, without evaluating it. This resource gives one
 * policy region, named `team`:
 *
 *   resource "dynatrace_iam_policy" "team" {
 *     statement_query = "ALLOW storage:logs:read;"
 *   }
 */
import { emptySpanAt, type Finding, safeFix } from "../../policy/syntax/finding.js";
import { escapesTemplate, opensTemplate, templateEnd } from "../../policy/syntax/template.js";
import { type ExtractedPolicies, indentedLike, onOneLine, type Region } from "../region.js";
import { RESOURCE_TYPES } from "./account/resource-types.js";
import { type Expression, type ExpressionOf, sourceText, unescapedPlaceholderMessage } from "./syntax/ast.js";
import { parseHclFile } from "./syntax/file-parser.js";
import { decodeEscape } from "./syntax/template-parser.js";
import { Text } from "./values/text.js";

/** These functions only trim white space, so a policy that is wrapped in one keeps its meaning. */
const TRIMMING_FUNCTIONS = new Set(["trimspace", "chomp"]);

/**
 * Returns the policies and boundaries that are written as one string, which the editor can complete and `--fix` can
 * edit in place. Those that an expression computes are left to read-terraform.ts.
 */
export function extractTerraform(text: string): ExtractedPolicies {
  const found: ExtractedPolicies = { regions: [], findings: [] };
  const blocks = /dynatrace_(iam_)?policy/.test(text) ? parseHclFile(Text.of(text)).blocks : [];
  for (const { type, labels, attributes } of blocks) {
    const { kind, textArgument = "" } = RESOURCE_TYPES.get(labels[0] ?? "") ?? {};
    const attribute = attributes.get(textArgument);
    if (type !== "resource" || !attribute || (kind !== "policy" && kind !== "boundary")) continue;
    if (attribute.value.kind === "invalid") {
      const { start, end } = attribute.nameSpan;
      const message = `This ${attribute.name} cannot be checked, because it has a syntax error. ${attribute.value.message}`;
      found.findings.push({ code: "host-syntax", severity: "error", message, span: { start, end } });
    }
    const string = soleString(attribute.value);
    if (!string) continue;
    const { start, end } = string.content;
    found.regions.push({ kind, name: labels[1], template: true, span: { start, end }, ...decodeString(string) });
    for (const finding of unescapedPlaceholders(string)) found.findings.push(finding);
  }
  return found;
}

/** Returns the string if the expression is nothing else. Parentheses and trimming functions may surround it. */
function soleString(expression: Expression | undefined): ExpressionOf<"string"> | undefined {
  if (expression?.kind === "parentheses") return soleString(expression.inner);
  if (expression?.kind === "call" && TRIMMING_FUNCTIONS.has(expression.name)) return soleString(expression.args[0]);
  return expression?.kind === "string" ? expression : undefined;
}

/**
 * Decodes the escape sequences of a string, and records where each decoded character is in the file. A heredoc has no
 * escape sequences, and a `${…}` or `%{…}` part is copied as it is.
 */
function decodeString({ style, content: span }: ExpressionOf<"string">): Pick<Region, "text" | "offsets" | "escape"> {
  const raw = sourceText(span);
  const write = style === "heredoc" ? indentedLike(raw) : (text: string) => onOneLine(text).replace(/["\\]/g, "\\$&");
  // Terraform would evaluate an inserted `${` or `%{`, so text that contains one cannot be inserted.
  const escapeText = (text: string): string | undefined => (/[$%]\{/.test(text) ? undefined : write(text));
  if (style === "heredoc") return { text: raw, escape: escapeText };
  const offsets = { starts: [] as number[], ends: [] as number[] };
  let text = "";
  for (let offset = 0; offset < raw.length; ) {
    const escapeSequence = decodeEscape(raw, offset);
    let end = offset + (escapeSequence?.length ?? (escapesTemplate(raw, offset) ? 3 : 1));
    if (opensTemplate(raw, offset)) end = templateEnd(raw, offset) ?? raw.length;
    const decoded = escapeSequence?.decoded ?? raw.slice(offset, end);
    for (let unit = 0; unit < decoded.length; unit++) {
      offsets.starts.push(span.start + (escapeSequence ? offset : offset + unit));
      offsets.ends.push(span.start + (escapeSequence ? end : offset + unit + 1));
    }
    text += decoded;
    offset = end;
  }
  return { text, offsets, escape: escapeText };
}

/** Reports each `${bindParam:…}` or `${global:…}` that lacks the second dollar sign that hides it from Terraform. */
function unescapedPlaceholders({ content: span }: ExpressionOf<"string">): Finding[] {
  return [...sourceText(span).matchAll(/(?<!\$)\$\{(?:bindParam|global):[\w.-]+\}/g)].map(
    ({ 0: placeholder, index }) => {
      const start = span.start + index;
      return {
        code: "unescaped-placeholder",
        severity: "error",
        message: unescapedPlaceholderMessage(placeholder),
        span: { start, end: start + placeholder.length },
        fix: safeFix("Double the $", emptySpanAt(start), "$"),
      };
    },
  );
}
