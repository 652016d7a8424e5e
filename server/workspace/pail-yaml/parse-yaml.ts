/**
 * Parses pail.yaml into plain data, and remembers where each key and value is written so that an error can point at it.
 * For `users: [{ name: 007 }]`, the data is `{ users: [{ name: "007" }] }`, and `spanAt(["users", 0, "name"])` covers
 * `007`.
 */

import { type Alias, isAlias, isMap, isScalar, isSeq, type Node, parseDocument, type Scalar, visit } from "yaml";
import { isObject } from "../../core/storable.js";
import type { TextSpan } from "../../policy/syntax/span.js";

/** The keys and list indexes that lead to a value, such as `["users", 0, "name"]`. */
export type YamlPath = readonly PropertyKey[];

export interface YamlSource {
  /** The file's content, or undefined if it is too large or too deeply nested to be read. */
  data: unknown;
  problems: { message: string; span: TextSpan }[];
  /** Returns the span of the value. For a missing value, returns that of its key or of the nearest enclosing value. */
  spanAt(path: YamlPath): TextSpan;
  keySpanAt(path: YamlPath): TextSpan;
}

/** These limits are needed because aliases can make a short text expand to a huge or infinite value. */
const MAX_VALUES = 500_000;
const MAX_DEPTH = 64;

/** The keys whose values `scalarValue` reads as numbers or Booleans. */
const TYPED_BUCKET_KEYS = new Set<PropertyKey | undefined>(["retentionDays", "includedQueryDays", "searchIndex"]);
const TYPED_FILTER_OPERATORS = new Set<PropertyKey | undefined>(["equals", "in", "gt", "gte", "lt", "lte", "exists"]);

export function readYaml(text: string): YamlSource {
  const valueSpans = new Map<string, TextSpan>();
  const keySpans = new Map<string, TextSpan>();
  const aliasTargets = new Map<Alias, Node | undefined>();
  const problems: YamlSource["problems"] = [];
  let valueCount = 0;

  function toPlainValue(nodeOrAlias: unknown, path: YamlPath): unknown {
    if (++valueCount > MAX_VALUES || path.length > MAX_DEPTH) throw new RangeError();
    const node = isAlias(nodeOrAlias) ? aliasTargets.get(nodeOrAlias) : nodeOrAlias;
    if (!isScalar(node) && !isSeq(node) && !isMap(node)) return null;
    valueSpans.set(JSON.stringify(path), nodeSpan(isAlias(nodeOrAlias) ? nodeOrAlias : node));
    if (isScalar(node)) return scalarValue(node, path);
    if (isSeq(node)) return node.items.map((item, index) => toPlainValue(item, [...path, index]));
    const entries = new Map<string, unknown>();
    // The entries that a merge key (`<<`) brings in are added first, so that the mapping's own keys override them.
    for (const { value } of node.items.filter(({ key }) => isMergeKey(key))) {
      for (const source of isSeq(value) ? value.items.toReversed() : [value]) {
        const merged = toPlainValue(source, path);
        if (isObject(merged)) for (const [key, item] of Object.entries(merged)) entries.set(key, item);
        else problems.push({ message: "`<<` takes a mapping, or a list of mappings.", span: nodeSpan(node) });
      }
    }
    for (const { key, value } of node.items) {
      if (!isScalar(key) || isMergeKey(key)) continue;
      const name = String(key.value);
      if (name === "__proto__") problems.push({ message: "`__proto__` cannot be a key.", span: nodeSpan(key) });
      keySpans.set(JSON.stringify([...path, name]), nodeSpan(key));
      const item = toPlainValue(value, [...path, name]);
      // A key without a value, such as `users:`, counts as absent. In a filter or among parameters the null is kept, so
      // that validation sees it.
      if (item === null && !path.includes("when") && !path.includes("parameters")) entries.delete(name);
      else entries.set(name, item);
    }
    return Object.fromEntries(entries);
  }

  function spanAt(path: YamlPath): TextSpan {
    const span = valueSpans.get(JSON.stringify(path));
    if (span && span.end > span.start) return span;
    return keySpans.get(JSON.stringify(path)) ?? (path.length > 0 ? spanAt(path.slice(0, -1)) : { start: 0, end: 0 });
  }

  let data: unknown;
  try {
    // In YAML a carriage return alone ends a line, but the library does not treat it that way.
    const document = parseDocument(text.replace(/\r(?!\n)/g, "\n"), {
      prettyErrors: false,
      stringKeys: true,
      logLevel: "error",
    });
    for (const { code, message, pos } of [...document.errors, ...document.warnings]) {
      const reason =
        code === "MULTIPLE_DOCS" ? "A second YAML document starts here, but pail.yaml must contain only one" : message;
      problems.push({ message: `${reason}.`, span: { start: pos[0], end: Math.min(pos[1], text.length) } });
    }
    for (const { index, 0: start } of text.matchAll(/^[ -]*(?:\w+:)?\u00a0/gm)) {
      const message =
        "This is a no-break space, which YAML does not treat as white space. Replace it with an ordinary space.";
      problems.push({ message, span: { start: index + start.length - 1, end: index + start.length } });
    }
    const anchors = new Map<string, Node>();
    visit(document, {
      Value: (_, node) => void (node.anchor && anchors.set(node.anchor, node)),
      Alias(_, alias) {
        aliasTargets.set(alias, anchors.get(alias.source));
        const message = `No anchor &${alias.source} is defined before this alias. Quote the value if it is meant as text that starts with *.`;
        if (!anchors.has(alias.source)) problems.push({ message, span: nodeSpan(alias) });
      },
    });
    data = toPlainValue(document.contents, []) ?? {};
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    const message = `With its aliases expanded, the file has over ${MAX_VALUES} values or ${MAX_DEPTH} levels.`;
    problems.push({ message, span: { start: 0, end: 0 } });
  }
  return { data, problems, spanAt, keySpanAt: (path) => keySpans.get(JSON.stringify(path)) ?? spanAt(path) };
}

/**
 * Returns a scalar as the text that was written, so that names such as `012345` and `1e3` do not turn into numbers.
 * YAML's own type is used only where a number or a Boolean is meant: with an explicit tag, in a bucket's settings, for
 * an assertion's `all`, and in the comparisons of a route's filter unless the number looks like an id.
 */
function scalarValue({ value, source, tag }: Scalar, path: YamlPath): unknown {
  if (value === null || typeof value === "string" || tag) return value;
  const key = path.findLast((step) => typeof step === "string");
  if (path[0] === "buckets" && TYPED_BUCKET_KEYS.has(key)) return value;
  if (path[0] === "tests" && path.length === 5 && key === "all") return value;
  const looksLikeId = /^0[\dxo]/.test(source ?? "") || (Number.isInteger(value) && !Number.isSafeInteger(value));
  return path[0] === "routes" && TYPED_FILTER_OPERATORS.has(key) && !looksLikeId ? value : source;
}

function isMergeKey(key: unknown): boolean {
  return isScalar(key) && key.source === "<<" && key.type === "PLAIN";
}

function nodeSpan({ range }: Node): TextSpan {
  return { start: range?.[0] ?? 0, end: range?.[1] ?? 0 };
}
