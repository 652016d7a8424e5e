/** What the steps of loading share: pail.yaml's entries, and the findings and mentions so far. */

import type { z } from "zod";
import { quoted } from "../core/errors.js";
import { isObject } from "../core/storable.js";
import { didYouMean, listed } from "../policy/lint/spelling.js";
import type { Finding, Fix } from "../policy/syntax/finding.js";
import type { Span } from "../policy/syntax/span.js";
import { ENTRIES, type Entry, type Section } from "./schema.js";
import type { Mention, NameKind } from "./workspace.js";
import type { Path, YamlSource } from "./yaml.js";

/** Each has its entry in docs/lint-rules.md. */
export const WORKSPACE_CODES = [
  "invalid-yaml",
  "invalid-workspace",
  "duplicate-name",
  "unknown-name",
  "missing-file",
  "missing-parameter",
  "unused-parameter",
  "invalid-parameter",
] as const;

export interface Reading {
  yaml: YamlSource;
  findings: Finding[];
  mentions: Mention[];
}

export function report(
  { findings }: Reading,
  code: (typeof WORKSPACE_CODES)[number],
  span: Span,
  message: string,
  fix?: Fix,
): void {
  findings.push({ code, severity: "error", message, span, ...(fix && { fix }) });
}

/** The entries of a list that have the right shape. */
export function entriesOf<S extends Section>(reading: Reading, section: S): { entry: Entry<S>; path: Path }[] {
  return listAt(reading, section).flatMap((given, index) => {
    const path = [section, index];
    const entry = shaped(reading, ENTRIES[section], given, path);
    return entry === undefined ? [] : [{ entry: entry as Entry<S>, path }];
  });
}

/** Entries that declare a name, without repeats. */
export function declared<S extends Exclude<Section, "routes">>(
  reading: Reading,
  section: S,
  kind?: NameKind,
): { entry: Entry<S> & { span: Span }; path: Path }[] {
  const seen = new Set<string>();
  return entriesOf(reading, section).flatMap(({ entry, path }) => {
    const { name } = entry;
    const span = reading.yaml.spanAt([...path, "name"]);
    if (seen.has(name)) {
      report(reading, "duplicate-name", span, `\`${section}\` has ${quoted(name)} already. Rename or remove one.`);
      return [];
    }
    seen.add(name);
    if (kind) reading.mentions.push({ kind, name, span, declares: true });
    return [{ entry: { ...entry, span }, path }];
  });
}

/** Also of entries with an error, so that one mistake is reported once. */
export function namesIn(reading: Reading, section: Section): string[] {
  return listAt(reading, section).flatMap((entry) =>
    isObject(entry) && typeof entry.name === "string" ? [entry.name] : [],
  );
}

/** Notes a use of a name, or reports that nothing has it. */
export function refer(reading: Reading, kind: NameKind, name: string, known: ReadonlySet<string>, path: Path): boolean {
  const span = reading.yaml.spanAt(path);
  if (known.has(name)) {
    reading.mentions.push({ kind, name, span, declares: false });
    return true;
  }
  const { advice, fix } = didYouMean({ text: name, span }, known, quoted);
  report(reading, "unknown-name", span, `The workspace has no ${kind} ${quoted(name)}.${advice}`, fix);
  return false;
}

export function shaped<T extends z.ZodType>(
  reading: Reading,
  schema: T,
  given: unknown,
  path: Path,
): z.output<T> | undefined {
  const { data, error } = schema.safeParse(given, { reportInput: true });
  for (const issue of error?.issues ?? []) {
    const at = [...path, ...issue.path];
    if (issue.code === "unrecognized_keys") reportKeys(reading, issue.keys, keysAt(schema, issue.path), at);
    else report(reading, "invalid-workspace", reading.yaml.spanAt(at), `${subjectOf(at)} ${complaint(issue)}.`);
  }
  return data;
}

function listAt({ yaml }: Reading, section: Section): unknown[] {
  const list = isObject(yaml.data) ? yaml.data[section] : undefined;
  return Array.isArray(list) ? list : [];
}

export function reportKeys(reading: Reading, unknown: readonly string[], known: readonly string[], path: Path): void {
  for (const key of unknown) {
    const span = reading.yaml.keySpanAt([...path, key]);
    const { advice, fix } = didYouMean({ text: key, span }, known);
    const message = `${subjectOf(path)} has no key ${quoted(key)}.${advice || ` It takes ${listed(known, "and", 12)}.`}`;
    report(reading, "invalid-workspace", span, message, fix);
  }
}

function keysAt(schema: z.core.$ZodType, path: Path): string[] {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if (def.type === "default" || def.type === "optional") return keysAt(def.innerType, path);
  if (def.type === "array") return keysAt(def.element, path.slice(1));
  if (def.type !== "object") return [];
  const inner = def.shape[String(path[0])];
  return inner ? keysAt(inner, path.slice(1)) : Object.keys(def.shape);
}

function subjectOf(path: Path): string {
  const key = path.findLast((step) => typeof step === "string");
  if (key === undefined) return "pail.yaml";
  return `${path.at(-1) === key ? "" : "An entry of "}\`${quoted(key).slice(1, -1)}\``;
}

const KINDS: Readonly<Record<string, string>> = {
  string: "text",
  number: "a whole number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
};

function complaint(issue: z.core.$ZodIssue): string {
  if (issue.input === undefined) return "is missing";
  if (issue.code === "invalid_type") return `must be ${KINDS[issue.expected] ?? "a mapping of keys to values"}`;
  if (issue.code === "invalid_value") return `must be one of ${issue.values.join(", ")}`;
  if (issue.code === "too_small" && issue.origin === "number") return `must be at least ${issue.minimum}`;
  if (issue.code === "too_big" && issue.origin === "number") return `must be at most ${issue.maximum}`;
  return issue.message;
}
