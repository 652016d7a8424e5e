/**
 * Finds the policies and boundaries in a Terraform or OpenTofu file, without evaluating it. This resource gives one
 * policy region, named `team`:
 *
 *   resource "dynatrace_iam_policy" "team" {
 *     statement_query = "ALLOW storage:logs:read;"
 *   }
 */
import { emptySpanAt, type Finding, safeFix } from "../../policy/syntax/finding.js";
import { matchAt } from "../../policy/syntax/lexer-state.js";
import { escapesTemplate, opensTemplate, templateEnd } from "../../policy/syntax/template.js";
import { type ExtractedPolicies, indentedLike, onOneLine, type Region } from "../region.js";
import { type HclToken, tokenizeHcl } from "./hcl-tokenizer.js";

const RESOURCES: ReadonlyMap<string, { attribute: string; kind: Region["kind"] }> = new Map([
  ["dynatrace_iam_policy", { attribute: "statement_query", kind: "policy" }],
  ["dynatrace_iam_policy_boundary", { attribute: "query", kind: "boundary" }],
]);

/** These functions only trim white space, so a policy that is wrapped in one keeps its meaning. */
const TRIMMING_FUNCTIONS = new Set(["trimspace", "chomp"]);

const ESCAPE = /\\(?:([nrt"\\])|u([\da-fA-F]{4})|U(000[\da-fA-F]{5}|0010[\da-fA-F]{4}))/y;
const ESCAPED_LETTERS: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

/**
 * Returns the policies and boundaries that are written as one string. Those that an expression computes are skipped.
 */
export function extractTerraform(text: string): ExtractedPolicies {
  const tokens = text.includes("dynatrace_iam_policy") ? tokenizeHcl(text) : [];
  const found: ExtractedPolicies = { regions: [], findings: [] };
  let resource: { attribute: string; kind: Region["kind"]; name?: string } | undefined;
  let depth = 0;
  for (const [index, token] of tokens.entries()) {
    if (token.kind === "other" && "{[(".includes(token.text)) depth++;
    if (token.kind === "other" && "}])".includes(token.text) && --depth <= 0) resource = undefined;
    if (token.kind !== "name") continue;
    // A resource is recognised by its tokens (`resource TYPE NAME {`) at any depth, so that a block with a missing
    // brace does not hide the resources after it.
    if (token.text === "resource" && tokens[index + 3]?.text === "{" && tokens[index + 1]?.kind !== "other") {
      const type = RESOURCES.get(tokens[index + 1]?.text ?? "");
      resource = type && { ...type, name: tokens[index + 2]?.text };
      depth = 0;
    }
    if (depth !== 1 || token.text !== resource?.attribute || tokens[index + 1]?.text !== "=") continue;
    const string = stringLiteralAt(tokens, index + 2);
    if (string?.unclosed) {
      const message = `The ${string.kind === "heredoc" ? "heredoc" : "string"} of this ${token.text} is never closed, so it cannot be checked.`;
      found.findings.push({ code: "host-syntax", severity: "error", message, span: token.span });
    } else if (string) {
      found.regions.push({
        kind: resource.kind,
        name: resource.name,
        template: true,
        span: string.span,
        ...decodeString(string),
      });
      for (const finding of unescapedPlaceholders(string)) found.findings.push(finding);
    }
  }
  return found;
}

/**
 * Returns the string if the expression at `start` is nothing but one string. Parentheses and trimming functions may
 * surround it, as in `trimspace("…")`.
 */
function stringLiteralAt(tokens: readonly HclToken[], start: number): HclToken | undefined {
  const isPunctuation = (index: number, text: string): boolean =>
    tokens[index]?.kind === "other" && tokens[index].text === text;
  let index = start;
  let openParentheses = 0;
  for (; ; index++) {
    const token = tokens[index];
    const canSkip = token?.kind === "newline" ? openParentheses > 0 : TRIMMING_FUNCTIONS.has(token?.text ?? "");
    if (isPunctuation(index, "(")) openParentheses++;
    else if (!canSkip) break;
  }
  const string = tokens[index++];
  if (string?.kind !== "quoted" && string?.kind !== "heredoc") return undefined;
  for (; openParentheses > 0 && (isPunctuation(index, ")") || tokens[index]?.kind === "newline"); index++)
    if (isPunctuation(index, ")")) openParentheses--;
  const endsExpression =
    openParentheses === 0 && (index >= tokens.length || tokens[index]?.kind === "newline" || isPunctuation(index, "}"));
  return endsExpression || string.unclosed ? string : undefined;
}

/**
 * Decodes the escape sequences of a string, and records where each decoded character is in the file. A heredoc has no
 * escape sequences, and a `${…}` or `%{…}` part is copied as it is.
 */
function decodeString({ kind, text: raw, span }: HclToken): Pick<Region, "text" | "offsets" | "escape"> {
  const write = kind === "heredoc" ? indentedLike(raw) : (text: string) => onOneLine(text).replace(/["\\]/g, "\\$&");
  // Terraform would evaluate an inserted `${` or `%{`, so text that contains one cannot be inserted.
  const escapeText = (text: string): string | undefined => (/[$%]\{/.test(text) ? undefined : write(text));
  if (kind === "heredoc") return { text: raw, escape: escapeText };
  const offsets = { starts: [] as number[], ends: [] as number[] };
  let text = "";
  for (let offset = 0; offset < raw.length; ) {
    const [escapeSequence, letter, short, long] = (raw[offset] === "\\" && matchAt(ESCAPE, raw, offset)) || [];
    let end = offset + (escapeSequence?.length ?? (escapesTemplate(raw, offset) ? 3 : 1));
    if (opensTemplate(raw, offset)) end = templateEnd(raw, offset) ?? raw.length;
    let decoded = raw.slice(offset, end);
    if (escapeSequence)
      decoded = letter
        ? (ESCAPED_LETTERS[letter] ?? letter)
        : String.fromCodePoint(Number.parseInt(short ?? long ?? "", 16));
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
function unescapedPlaceholders({ text, span }: HclToken): Finding[] {
  return [...text.matchAll(/(?<!\$)\$\{(?:bindParam|global):[\w.-]+\}/g)].map(({ 0: placeholder, index }) => {
    const start = span.start + index;
    return {
      code: "unescaped-placeholder",
      severity: "error",
      message: `Terraform will try to evaluate ${placeholder} as its own expression, and fail. Write $${placeholder}.`,
      span: { start, end: start + placeholder.length },
      fix: safeFix("Double the $", emptySpanAt(start), "$"),
    };
  });
}
