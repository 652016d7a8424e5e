/**
 * Implements `yamldecode`. Terraform's YAML is neither quite version 1.1 nor 1.2: `yes` and `off` are booleans, and `<<`
 * merges. The library therefore only parses the structure, and this module gives the plain scalars their types.
 */
import { isAlias, isMap, isScalar, isSeq, parseDocument, type Scalar } from "yaml";
import { scalarToRegion } from "../../monaco/yaml-scalar.js";
import type { Budget } from "../evaluate/budget.js";
import { BudgetExceeded, EvaluationError } from "../values/errors.js";
import { asKey, asMapping, writtenNumber } from "../values/operands.js";
import { Text } from "../values/text.js";
import { Unknown } from "../values/unknown.js";
import { type Entry, Mapping, Sequence, type Value } from "../values/value.js";

export function decodeYaml(source: Text, budget: Budget): Value {
  // The library takes far longer for each character than the other parsers do.
  budget.spend(source.value.length * 3);
  const document = parseYaml(source.value);
  const [error] = document.errors;
  if (error)
    throw new EvaluationError(`This is not valid YAML: ${error.message}.`, "host-syntax", source.locate(...error.pos));
  const anchors = new Map<string, Value>();

  const decode = (node: unknown): Value => {
    if (isAlias(node)) {
      const value = anchors.get(node.source);
      if (value === undefined)
        throw new EvaluationError(`The YAML anchor ${node.source} is not defined before it is used.`);
      return value;
    }
    if (!isScalar(node) && !isSeq(node) && !isMap(node)) return null;
    const value = budget.nested((): Value => {
      if (isScalar(node)) return decodeScalar(node as Scalar<string>, source);
      if (isSeq(node)) return new Sequence("tuple", node.items.map(decode));
      return new Mapping(
        "object",
        node.items.flatMap((pair) => decodePair(pair.key, pair.value)),
      );
    });
    if (node.anchor) anchors.set(node.anchor, value);
    return value;
  };

  const decodePair = (key: unknown, node: unknown): readonly Entry[] => {
    if (!(isScalar(key) && key.type === "PLAIN" && key.value === "<<")) return [[asKey(decode(key)), decode(node)]];
    const { entries } = asMapping(decode(node));
    budget.spend(entries.length);
    return entries;
  };

  return decode(document.contents);
}

function parseYaml(text: string): ReturnType<typeof parseDocument> {
  try {
    return parseDocument(text, { schema: "failsafe", uniqueKeys: false, prettyErrors: false });
  } catch (error) {
    // The library's parser is recursive, and overflows the stack on some deeply nested texts.
    throw error instanceof RangeError ? new BudgetExceeded("A YAML text is too deeply nested to decode.") : error;
  }
}

function decodeScalar(node: Scalar<string>, source: Text): Value {
  const text = String(node.value ?? "");
  if (node.tag && node.tag !== "tag:yaml.org,2002:str") return unsupported("a YAML tag");
  if (node.type === "PLAIN" && !node.tag) {
    if (/^(|~|null|Null|NULL)$/.test(text)) return null;
    if (/^(y|Y|yes|Yes|YES|true|True|TRUE|on|On|ON)$/.test(text)) return true;
    if (/^(n|N|no|No|NO|false|False|FALSE|off|Off|OFF)$/.test(text)) return false;
    if (/^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/.test(text))
      return writtenNumber(text, () => scalarText(node, source).locate());
    if (/^(0x[\da-fA-F]{1,13}|0o[0-7]{1,17})$/.test(text)) return Number(text);
    if (/^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text)))
      return scalarText(node, source).rewrite(`${text}T00:00:00Z`);
    if (/^(\d{4}-\d\d?-\d\d?([Tt ]\d.*)?|[+-]?\.(inf|Inf|INF|nan|NaN|NAN)|0x[\da-fA-F]+)$/.test(text))
      return unsupported("this form of a YAML time or number");
  }
  return scalarText(node, source);
}

function unsupported(what: string): Unknown {
  return new Unknown({ reason: `Pail does not evaluate ${what}.`, remedy: "Write the value as a quoted string." });
}

/** Returns the string of a scalar, with each run of characters pointing at where it was written. */
function scalarText(node: Scalar<string>, source: Text): Text {
  const { value } = node;
  const start = (node.range?.[0] ?? 0) + (node.type === "PLAIN" ? 0 : 1);
  if (source.value.startsWith(value, start) && !value.includes("\\")) return source.slice(start, start + value.length);
  const { starts, ends } = scalarToRegion(source.value, node).offsets ?? { starts: [], ends: [] };
  const isVerbatim = (index: number): boolean =>
    ends[index] === (starts[index] ?? 0) + 1 && source.value[starts[index] ?? 0] === value[index];
  const runs: Text[] = [];
  for (let first = 0, end = 1; first < value.length; first = end++) {
    while (end < value.length && isVerbatim(first) && isVerbatim(end) && starts[end] === ends[end - 1]) end++;
    runs.push(source.slice(starts[first] ?? start, ends[end - 1] ?? start).rewrite(value.slice(first, end)));
  }
  return Text.concat(runs);
}
