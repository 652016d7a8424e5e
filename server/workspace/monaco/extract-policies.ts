/** Finds the policies and boundaries in the account files of Monaco, Dynatrace's configuration-as-code tool. */
import { isMap, isScalar, isSeq, type Scalar, type YAMLMap } from "yaml";
import type { Finding } from "../../policy/syntax/finding.js";
import type { ExtractedPolicies, Region } from "../region.js";
import { parseYamlDocuments, type YamlDocument } from "./yaml-documents.js";
import { scalarToRegion } from "./yaml-scalar.js";

const POLICY_LISTS: readonly { list: string; key: string; kind: Region["kind"] }[] = [
  { list: "policies", key: "policy", kind: "policy" },
  { list: "boundaries", key: "query", kind: "boundary" },
];

/** Returns a region for each `policies[].policy` and `boundaries[].query` in a YAML file. */
export function extractMonaco(text: string): ExtractedPolicies {
  const regions: Region[] = [];
  const findings: Finding[] = [];
  const reportSyntaxError = (message: string, start: number): void => {
    // Many YAML files that have nothing to do with Pail do not parse, such as Helm templates. So only the first error
    // is reported, and only if the file seems to contain a policy.
    if (findings.length > 0 || !/\b(policy|query)["']?:[^:]{0,200}\b[\w-]+:[\w.-]/.test(text)) return;
    const span = { start: Math.min(start, text.length), end: Math.min(start + 1, text.length) };
    findings.push({ code: "host-syntax", severity: "error", message: `This YAML cannot be read: ${message}.`, span });
  };
  try {
    for (const { document, resolveAlias } of parseYamlDocuments(text)) {
      const [error] = document.errors;
      if (error) reportSyntaxError(error.message, error.pos[0]);
      else for (const region of regionsInDocument({ document, resolveAlias }, text)) regions.push(region);
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    reportSyntaxError("it is nested too deeply", 0);
  }
  return { regions: regions.sort((a, b) => a.span.start - b.span.start), findings };
}

function* regionsInDocument({ document, resolveAlias }: YamlDocument, text: string): Iterable<Region> {
  // Several entries can share one string through an alias, and that string must be linted only once.
  const seen = new Set<unknown>();
  if (!isMap(document.contents)) return;
  for (const { list, key, kind } of POLICY_LISTS) {
    const entries = resolveAlias(document.contents.get(list, true));
    for (const entry of isSeq(entries) ? entries.items.map(resolveAlias) : []) {
      const node = isMap(entry) ? resolveAlias(entry.get(key, true)) : undefined;
      if (!isMap(entry) || !isStringScalar(node) || seen.has(node)) continue;
      seen.add(node);
      if (kind === "policy" ? !isMonacoPolicy(entry, node.value) : looksLikePath(node.value)) continue;
      const name = entry.get("name") ?? entry.get("id");
      yield { kind, name: typeof name === "string" ? name : undefined, template: true, ...scalarToRegion(text, node) };
    }
  }
}

function isStringScalar(node: unknown): node is Scalar<string> {
  return isScalar(node) && typeof node.value === "string";
}

/**
 * Tells a Monaco policy from an entry of another tool's `policies` list, which has a name, a path or JSON under
 * `policy`. A Monaco entry has a `level` mapping, or text that looks like policy statements.
 */
function isMonacoPolicy(entry: YAMLMap, text: string): boolean {
  return (
    isMap(entry.get("level")) ||
    (!/^\s*[{[]|^arn:/.test(text) && /(^|[\s;])(allow|deny)\s|\s[\w-]+:[\w.-]+:\w/i.test(text))
  );
}

/** Recognises an entry of another tool's `boundaries` list, which names a file such as `$file:./team.bnd`. */
function looksLikePath(text: string): boolean {
  return text.includes("/") && !/[\s"'=]/.test(text);
}
