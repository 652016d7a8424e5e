/** Reads the entries of a section of pail.yaml. A section is a top-level list, such as `buckets` or `groups`. */

import { quoted } from "../../core/errors.js";
import { isObject } from "../../core/storable.js";
import type { TextSpan } from "../../policy/syntax/span.js";
import type { NameKind } from "../workspace.js";
import { type LoadContext, reportError } from "./load-context.js";
import type { YamlPath } from "./parse-yaml.js";
import { ENTRY_SCHEMAS, type Section, type SectionEntry } from "./schema.js";
import { validateShape } from "./validate-shape.js";

/** Returns the entries that match the section's schema, and reports the others. */
export function validEntries<S extends Section>(
  context: LoadContext,
  section: S,
): { entry: SectionEntry<S>; path: YamlPath }[] {
  return rawEntries(context, section).flatMap((raw, index) => {
    const path = [section, index];
    const entry = validateShape(context, ENTRY_SCHEMAS[section], raw, path);
    return entry === undefined ? [] : [{ entry: entry as SectionEntry<S>, path }];
  });
}

/**
 * Returns the valid entries of a section whose entries have a name. An entry that repeats a name is reported and left
 * out. If `kind` is given, each declaration is also recorded for the editor's "go to definition".
 */
export function declaredEntries<S extends Exclude<Section, "routes">>(
  context: LoadContext,
  section: S,
  kind?: NameKind,
): { entry: SectionEntry<S> & { span: TextSpan }; path: YamlPath }[] {
  const seen = new Set<string>();
  return validEntries(context, section).flatMap(({ entry, path }) => {
    const { name } = entry;
    const span = context.yaml.spanAt([...path, "name"]);
    if (seen.has(name)) {
      const message = `\`${section}\` already has an entry named ${quoted(name)}. Rename or remove one of them.`;
      reportError(context, "duplicate-name", span, message);
      return [];
    }
    seen.add(name);
    if (kind) context.mentions.push({ kind, name, span, isDeclaration: true });
    return [{ entry: { ...entry, span }, path }];
  });
}

/**
 * Returns the name of every entry, even of an invalid one. Otherwise one mistake in an entry would also cause an
 * "unknown name" error wherever the entry is used.
 */
export function namesInSection(context: LoadContext, section: Section): string[] {
  return rawEntries(context, section).flatMap((entry) =>
    isObject(entry) && typeof entry.name === "string" ? [entry.name] : [],
  );
}

function rawEntries({ yaml }: LoadContext, section: Section): unknown[] {
  const list = isObject(yaml.data) ? yaml.data[section] : undefined;
  return Array.isArray(list) ? list : [];
}
