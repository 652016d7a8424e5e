/** Reads pail.yaml into plain data, and remembers where each value stands. */

import { type Alias, isAlias, isMap, isScalar, isSeq, type Node, parseDocument, type Scalar, visit } from "yaml";
import { isObject } from "../core/storable.js";
import type { Span } from "../policy/syntax/span.js";

export type Path = readonly PropertyKey[];

export interface YamlSource {
  /** Undefined when the text cannot be read. */
  data: unknown;
  problems: { message: string; span: Span }[];
  /** Of the value, or else of the nearest one around it. */
  spanAt(path: Path): Span;
  keySpanAt(path: Path): Span;
}

/** Aliases can make a short text stand for a huge or endless value. */
const MAX_VALUES = 500_000;
const MAX_DEPTH = 64;

const TYPED_KEYS = new Set<PropertyKey | undefined>(["retentionDays", "includedQueryDays", "searchIndex"]);
const TYPED_TESTS = new Set<PropertyKey | undefined>(["equals", "in", "gt", "gte", "lt", "lte", "exists"]);

export function readYaml(text: string): YamlSource {
  const values = new Map<string, Span>();
  const keys = new Map<string, Span>();
  const targets = new Map<Alias, Node | undefined>();
  const problems: YamlSource["problems"] = [];
  let count = 0;

  function convert(given: unknown, path: Path): unknown {
    if (++count > MAX_VALUES || path.length > MAX_DEPTH) throw new RangeError();
    const node = isAlias(given) ? targets.get(given) : given;
    if (!isScalar(node) && !isSeq(node) && !isMap(node)) return null;
    values.set(JSON.stringify(path), spanOf(isAlias(given) ? given : node));
    if (isScalar(node)) return scalarValue(node, path);
    if (isSeq(node)) return node.items.map((item, index) => convert(item, [...path, index]));
    const entries = new Map<string, unknown>();
    // What `<<` brings in comes first, so that the mapping's own keys replace it.
    for (const { value } of node.items.filter(({ key }) => isMerge(key))) {
      for (const source of isSeq(value) ? value.items.toReversed() : [value]) {
        const merged = convert(source, path);
        if (isObject(merged)) for (const [key, item] of Object.entries(merged)) entries.set(key, item);
        else problems.push({ message: "`<<` takes a mapping, or a list of mappings.", span: spanOf(node) });
      }
    }
    for (const { key, value } of node.items) {
      if (!isScalar(key) || isMerge(key)) continue;
      const name = String(key.value);
      if (name === "__proto__") problems.push({ message: "`__proto__` cannot be a key.", span: spanOf(key) });
      keys.set(JSON.stringify([...path, name]), spanOf(key));
      const item = convert(value, [...path, name]);
      // `users:` with nothing after it is left out. In a filter and a parameter, null must be seen.
      if (item === null && !path.includes("when") && !path.includes("parameters")) entries.delete(name);
      else entries.set(name, item);
    }
    return Object.fromEntries(entries);
  }

  function spanAt(path: Path): Span {
    const span = values.get(JSON.stringify(path));
    if (span && span.end > span.start) return span;
    return keys.get(JSON.stringify(path)) ?? (path.length > 0 ? spanAt(path.slice(0, -1)) : { start: 0, end: 0 });
  }

  let data: unknown;
  try {
    // YAML lets a lone CR end a line, and the parser does not.
    const document = parseDocument(text.replace(/\r(?!\n)/g, "\n"), {
      prettyErrors: false,
      stringKeys: true,
      logLevel: "error",
    });
    for (const { code, message, pos } of [...document.errors, ...document.warnings]) {
      const said = code === "MULTIPLE_DOCS" ? "pail.yaml holds one YAML document; this starts a second" : message;
      problems.push({ message: `${said}.`, span: { start: pos[0], end: Math.min(pos[1], text.length) } });
    }
    for (const { index, 0: start } of text.matchAll(/^[ -]*(?:\w+:)?\u00a0/gm)) {
      const message = "This is a no-break space, which YAML does not read as a blank. Type a plain one.";
      problems.push({ message, span: { start: index + start.length - 1, end: index + start.length } });
    }
    const anchors = new Map<string, Node>();
    visit(document, {
      Value: (_, node) => void (node.anchor && anchors.set(node.anchor, node)),
      Alias(_, alias) {
        targets.set(alias, anchors.get(alias.source));
        const message = `No anchor &${alias.source} stands before this alias. Quote a value that starts with *.`;
        if (!anchors.has(alias.source)) problems.push({ message, span: spanOf(alias) });
      },
    });
    data = convert(document.contents, []) ?? {};
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    const message = `With its aliases expanded, the file has over ${MAX_VALUES} values or ${MAX_DEPTH} levels.`;
    problems.push({ message, span: { start: 0, end: 0 } });
  }
  return { data, problems, spanAt, keySpanAt: (path) => keys.get(JSON.stringify(path)) ?? spanAt(path) };
}

/** Text as written, so that `012345` and `1e3` are not retyped, but where a number or a Boolean is meant. */
function scalarValue({ value, source, tag }: Scalar, path: Path): unknown {
  if (value === null || typeof value === "string" || tag) return value;
  const key = path.findLast((step) => typeof step === "string");
  if (path[0] === "buckets" && TYPED_KEYS.has(key)) return value;
  if (path[0] === "tests" && path.length === 5 && key === "all") return value;
  const looksLikeId = /^0[\dxo]/.test(source ?? "") || (Number.isInteger(value) && !Number.isSafeInteger(value));
  return path[0] === "routes" && TYPED_TESTS.has(key) && !looksLikeId ? value : source;
}

function isMerge(key: unknown): boolean {
  return isScalar(key) && key.source === "<<" && key.type === "PLAIN";
}

function spanOf({ range }: Node): Span {
  return { start: range?.[0] ?? 0, end: range?.[1] ?? 0 };
}
