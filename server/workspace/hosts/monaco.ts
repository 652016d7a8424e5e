import { type Document, isMap, isScalar, isSeq, parseAllDocuments, type Scalar, visit, type YAMLMap } from "yaml";
import type { Finding } from "../../policy/syntax/finding.js";
import type { Extraction, Region } from "./region.js";
import { readScalar } from "./yaml-scalar.js";

const LISTS: readonly { list: string; key: string; kind: Region["kind"] }[] = [
  { list: "policies", key: "policy", kind: "policy" },
  { list: "boundaries", key: "query", kind: "boundary" },
];

/** The `policies[].policy` and `boundaries[].query` of a Monaco account file. */
export function extractMonaco(text: string): Extraction {
  const regions: Region[] = [];
  const findings: Finding[] = [];
  const broken = (message: string, start: number): void => {
    // Much YAML that is no concern of Pail's does not parse, such as a Helm template.
    if (findings.length > 0 || !/\b(policy|query)["']?:[^:]{0,200}\b[\w-]+:[\w.-]/.test(text)) return;
    const span = { start: Math.min(start, text.length), end: Math.min(start + 1, text.length) };
    findings.push({ code: "host-syntax", severity: "error", message: `This YAML cannot be read: ${message}.`, span });
  };
  try {
    // A lone CR ends a line in YAML, but not for the library.
    for (const document of parseAllDocuments(text.replace(/\r(?!\n)/g, "\n"), {
      uniqueKeys: false,
      prettyErrors: false,
    })) {
      const [error] = document.errors;
      if (error) broken(error.message, error.pos[0]);
      else for (const region of regionsOf(document, text)) regions.push(region);
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    broken("it is nested too deeply", 0);
  }
  return { regions: regions.sort((a, b) => a.span.start - b.span.start), findings };
}

function* regionsOf(document: Document, text: string): Iterable<Region> {
  // Alias.resolve would walk the whole document for each alias.
  const anchors = new Map<string, unknown>();
  const targets = new Map<unknown, unknown>();
  visit(document, {
    Value: (_, node) => void (node.anchor && anchors.set(node.anchor, node)),
    Alias: (_, alias) => void targets.set(alias, anchors.get(alias.source)),
  });
  const resolved = (node: unknown): unknown => targets.get(node) ?? node;
  const seen = new Set<unknown>();
  if (!isMap(document.contents)) return;
  for (const { list, key, kind } of LISTS) {
    const entries = resolved(document.contents.get(list, true));
    for (const entry of isSeq(entries) ? entries.items.map(resolved) : []) {
      const node = isMap(entry) ? resolved(entry.get(key, true)) : undefined;
      if (!isMap(entry) || !isString(node) || seen.has(node)) continue;
      seen.add(node);
      if (kind === "policy" ? !isMonacoPolicy(entry, node.value) : isPath(node.value)) continue;
      const name = entry.get("name") ?? entry.get("id");
      yield { kind, name: typeof name === "string" ? name : undefined, template: true, ...readScalar(text, node) };
    }
  }
}

function isString(node: unknown): node is Scalar<string> {
  return isScalar(node) && typeof node.value === "string";
}

/** Other tools have a list of `policies` too, with a name, a path or JSON under `policy`. */
function isMonacoPolicy(entry: YAMLMap, text: string): boolean {
  return (
    isMap(entry.get("level")) ||
    (!/^\s*[{[]|^arn:/.test(text) && /(^|[\s;])(allow|deny)\s|\s[\w-]+:[\w.-]+:\w/i.test(text))
  );
}

/** Other tools' `boundaries` name a file, such as `$file:./team.bnd`. */
function isPath(text: string): boolean {
  return text.includes("/") && !/[\s"'=]/.test(text);
}
