import { at, type Finding, safeFix } from "../../policy/syntax/finding.js";
import { matchAt } from "../../policy/syntax/scan.js";
import { escapesTemplate, opensTemplate, templateEnd } from "../../policy/syntax/template.js";
import { type HclToken, tokenizeHcl } from "./hcl.js";
import { type Extraction, indentedLike, onOneLine, type Region } from "./region.js";

const RESOURCES: ReadonlyMap<string, { attribute: string; kind: Region["kind"] }> = new Map([
  ["dynatrace_iam_policy", { attribute: "statement_query", kind: "policy" }],
  ["dynatrace_iam_policy_boundary", { attribute: "query", kind: "boundary" }],
]);

/** Calls that leave a string's meaning as it is. */
const WRAPPERS = new Set(["trimspace", "chomp"]);

const ESCAPE = /\\(?:([nrt"\\])|u([\da-fA-F]{4})|U(000[\da-fA-F]{5}|0010[\da-fA-F]{4}))/y;
const ESCAPED: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

/** The policies and boundaries that are written out as one string. Those that an expression computes are passed over. */
export function extractTerraform(text: string): Extraction {
  const tokens = text.includes("dynatrace_iam_policy") ? tokenizeHcl(text) : [];
  const found: Extraction = { regions: [], findings: [] };
  let resource: { attribute: string; kind: Region["kind"]; name?: string } | undefined;
  let depth = 0;
  for (const [index, token] of tokens.entries()) {
    if (token.kind === "other" && "{[(".includes(token.text)) depth++;
    if (token.kind === "other" && "}])".includes(token.text) && --depth <= 0) resource = undefined;
    if (token.kind !== "name") continue;
    // Known by its shape and not its depth, so that an unfinished block hides none after it.
    if (token.text === "resource" && tokens[index + 3]?.text === "{" && tokens[index + 1]?.kind !== "other") {
      const type = RESOURCES.get(tokens[index + 1]?.text ?? "");
      resource = type && { ...type, name: tokens[index + 2]?.text };
      depth = 0;
    }
    if (depth !== 1 || token.text !== resource?.attribute || tokens[index + 1]?.text !== "=") continue;
    const string = soleString(tokens, index + 2);
    if (string?.unclosed) {
      const message = `The ${string.kind === "heredoc" ? "heredoc" : "string"} of this ${token.text} is never closed, so it cannot be checked.`;
      found.findings.push({ code: "host-syntax", severity: "error", message, span: token.span });
    } else if (string) {
      found.regions.push({
        kind: resource.kind,
        name: resource.name,
        template: true,
        span: string.span,
        ...read(string),
      });
      for (const finding of unescapedPlaceholders(string)) found.findings.push(finding);
    }
  }
  return found;
}

/** The string that an attribute's expression consists of, if it does. */
function soleString(tokens: readonly HclToken[], start: number): HclToken | undefined {
  const is = (index: number, text: string): boolean => tokens[index]?.kind === "other" && tokens[index].text === text;
  let index = start;
  let open = 0;
  for (; ; index++) {
    if (is(index, "(")) open++;
    else if (!(tokens[index]?.kind === "newline" ? open > 0 : WRAPPERS.has(tokens[index]?.text ?? ""))) break;
  }
  const string = tokens[index++];
  if (string?.kind !== "quoted" && string?.kind !== "heredoc") return undefined;
  for (; open > 0 && (is(index, ")") || tokens[index]?.kind === "newline"); index++) if (is(index, ")")) open--;
  const ends = open === 0 && (index >= tokens.length || tokens[index]?.kind === "newline" || is(index, "}"));
  return ends || string.unclosed ? string : undefined;
}

function read({ kind, text: raw, span }: HclToken): Pick<Region, "text" | "offsets" | "escape"> {
  const write = kind === "heredoc" ? indentedLike(raw) : (text: string) => onOneLine(text).replace(/["\\]/g, "\\$&");
  const escapeText = (text: string): string | undefined => (/[$%]\{/.test(text) ? undefined : write(text));
  if (kind === "heredoc") return { text: raw, escape: escapeText };
  const offsets = { starts: [] as number[], ends: [] as number[] };
  let text = "";
  for (let offset = 0; offset < raw.length; ) {
    const [written, letter, short, long] = (raw[offset] === "\\" && matchAt(ESCAPE, raw, offset)) || [];
    let end = offset + (written?.length ?? (escapesTemplate(raw, offset) ? 3 : 1));
    if (opensTemplate(raw, offset)) end = templateEnd(raw, offset) ?? raw.length;
    let units = raw.slice(offset, end);
    if (written)
      units = letter ? (ESCAPED[letter] ?? letter) : String.fromCodePoint(Number.parseInt(short ?? long ?? "", 16));
    for (let unit = 0; unit < units.length; unit++) {
      offsets.starts.push(span.start + (written ? offset : offset + unit));
      offsets.ends.push(span.start + (written ? end : offset + unit + 1));
    }
    text += units;
    offset = end;
  }
  return { text, offsets, escape: escapeText };
}

function unescapedPlaceholders({ text, span }: HclToken): Finding[] {
  return [...text.matchAll(/(?<!\$)\$\{(?:bindParam|global):[\w.-]+\}/g)].map(({ 0: placeholder, index }) => {
    const start = span.start + index;
    return {
      code: "unescaped-placeholder",
      severity: "error",
      message: `Terraform takes ${placeholder} for an expression of its own, and fails. Write $${placeholder}.`,
      span: { start, end: start + placeholder.length },
      fix: safeFix("Double the $", at(start), "$"),
    };
  });
}
