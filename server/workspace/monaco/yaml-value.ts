/** A value in a YAML or JSON file, which knows where it was written. */
import { isMap, isNode, isScalar, isSeq, type Scalar } from "yaml";
import type { AccountDeclarations } from "../account/declarations.js";
import type { SourceLocation, SourceText, TextPiece } from "../account/source-text.js";
import { parseYamlDocuments, SCRIPT_PLACEHOLDER, type YamlDocument } from "./yaml-documents.js";
import { scalarToRegion } from "./yaml-scalar.js";

/** These limits are needed because aliases can make a short text expand to a huge or infinite value. */
const MAX_VALUES_READ = 5_000_000;
const MAX_MERGE_DEPTH = 16;

interface YamlFile {
  file: string;
  text: string;
  resolveAlias: YamlDocument["resolveAlias"];
  valuesRead: number;
}

/**
 * Calls `read` with the root of each document in a file. A document that cannot be parsed is reported, and counts as
 * unread, since it may declare anything.
 */
export function readYamlValues(
  file: string,
  text: string,
  found: AccountDeclarations,
  read: (root: YamlValue) => void,
): void {
  function reportUnreadable(problem: string, start: number): void {
    const span = { start: Math.min(start, text.length), end: Math.min(start + 1, text.length) };
    const message = `This ${/\.json$/i.test(file) ? "JSON" : "YAML"} cannot be read: ${problem}.`;
    found.findings.push({ file, span, code: "host-syntax", severity: "error", message });
    found.unread.push({ kind: "module", id: file, location: { file, span }, reason: message, remedy: "Fix the file." });
  }
  try {
    for (const { document, resolveAlias } of parseYamlDocuments(text)) {
      const [error] = document.errors;
      if (error) reportUnreadable(error.message, error.pos[0]);
      else read(new YamlValue({ file, text, resolveAlias, valuesRead: 0 }, document.contents));
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    reportUnreadable("it is nested too deeply, or its aliases expand too far", 0);
  }
}

export class YamlValue {
  readonly #source: YamlFile;
  readonly #node: unknown;
  #entries?: Map<string, YamlValue>;

  constructor(source: YamlFile, node: unknown) {
    if (++source.valuesRead > MAX_VALUES_READ) throw new RangeError();
    this.#source = source;
    this.#node = source.resolveAlias(node);
  }

  get location(): SourceLocation {
    const [start = 0, end = 0] = (isNode(this.#node) && this.#node.range) || [];
    return { file: this.#source.file, span: { start, end } };
  }

  get isList(): boolean {
    return isSeq(this.#node);
  }

  /** The text of a scalar as it was written, so that an id such as `007` stays as it is. */
  get string(): string | undefined {
    const node = this.#node;
    if (!isScalar(node) || node.value === null) return undefined;
    return typeof node.value === "string" ? node.value : node.source;
  }

  /** The items of a list. Any other value has none. */
  items(): YamlValue[] {
    return isSeq(this.#node) ? this.#node.items.map((item) => new YamlValue(this.#source, item)) : [];
  }

  /** The entries of a mapping, including those that a merge key (`<<`) brings in. A null value counts as absent. */
  entries(depth = 0): ReadonlyMap<string, YamlValue> {
    if (this.#entries) return this.#entries;
    if (depth > MAX_MERGE_DEPTH) throw new RangeError();
    const entries = new Map<string, YamlValue>();
    for (const { key, value: node } of isMap(this.#node) ? this.#node.items : []) {
      const value = new YamlValue(this.#source, node);
      if (!isScalar(key) || node === null || (isScalar(value.#node) && value.#node.value === null)) continue;
      if (key.source !== "<<") entries.set(String(key.value), value);
      else
        for (const merged of value.isList ? value.items() : [value])
          for (const [name, item] of merged.entries(depth + 1)) if (!entries.has(name)) entries.set(name, item);
    }
    this.#entries = entries;
    return entries;
  }

  get(key: string): YamlValue | undefined {
    return this.entries().get(key);
  }

  /** The content without its layout, comments and aliases, so that two versions of a value can be compared. */
  toJSON(): unknown {
    return this.string ?? (this.isList ? this.items() : Object.fromEntries(this.entries()));
  }

  /** The text of a scalar, in pieces that lead back to the file. A script's placeholder is an unknown piece. */
  toSourceText(): SourceText {
    const { file, text: fileText } = this.#source;
    if (!isScalar(this.#node) || typeof this.#node.value !== "string") {
      const { location, string } = this;
      const unknown = { reason: "It is not a string.", remedy: "Write it as a string." };
      return [string === undefined ? { text: "", location, unknown } : { text: string, location }];
    }
    const { text, offsets } = scalarToRegion(fileText, this.#node as Scalar<string>);
    const { starts = [], ends = [] } = offsets ?? {};
    const placeholders = new Map([...text.matchAll(SCRIPT_PLACEHOLDER)].map((match) => [match.index, match[0]]));
    const isVerbatim = (index: number): boolean => (ends[index] ?? 0) - (starts[index] ?? 0) === 1;
    const continuesRun = (index: number): boolean =>
      isVerbatim(index - 1) && isVerbatim(index) && starts[index] === ends[index - 1] && !placeholders.has(index);
    const pieces: TextPiece[] = [];
    for (let from = 0, to = 0; from < text.length; from = to) {
      const placeholder = placeholders.get(from);
      to = from + (placeholder?.length ?? 1);
      while (!placeholder && to < text.length && continuesRun(to)) to++;
      const location = { file, span: { start: starts[from] ?? 0, end: ends[to - 1] ?? 0 } };
      const reason = `It contains the placeholder ${placeholder}.`;
      const remedy = "Run Pail on the files after their placeholders have been replaced.";
      pieces.push({
        text: text.slice(from, to),
        location,
        ...(placeholder && { unknown: { reason, remedy, identity: placeholder } }),
      });
    }
    return pieces;
  }
}
