/**
 * Reads Monaco's bucket configurations. For example, in the project `shop`:
 *
 *   configs:                                  bucket.json:
 *     - id: logs                              { "table": "logs", "retentionDays": {{ .days }} }
 *       type: bucket
 *       config:
 *         template: bucket.json
 *         parameters: { days: 35 }
 *
 * This declares the bucket `shop_logs`, because Monaco names a bucket after its project and its id unless the
 * configuration has an `originObjectId`. The template is a Go template and not JSON, so only two of its values are read.
 */
import { posix } from "node:path";
import type { AccountDeclarations } from "../account/declarations.js";
import { type FileSystem, tryRead } from "../account/file-system.js";
import { knownText, literalText, type SourceText, type UnknownValue, unknownText } from "../account/source-text.js";
import { projectNameOf } from "./manifest.js";
import { SCRIPT_PLACEHOLDER } from "./yaml-documents.js";
import type { YamlValue } from "./yaml-value.js";

const MAX_BUCKET_NAME_LENGTH = 100;

/** Each pattern captures the value of one property of a template. */
const TABLE_PROPERTY = /"table"\s*:\s*"([^"\n]*)"/dg;
const RETENTION_PROPERTY = /"retentionDays"\s*:\s*(\d+(?=\s*[,}])|\{\{[\s.\w]*\}\})/dg;

const UNKNOWN_PROJECT: UnknownValue = {
  reason: "Its name begins with the name of its project, which no manifest settles.",
  remedy: "List the project in a manifest, or give the bucket's name as `originObjectId`.",
};
const UNREADABLE_TEMPLATE: UnknownValue = {
  reason: "Its template is missing, or cannot be read.",
  remedy: "Check the path under `template`.",
};
const UNKNOWN_TABLE: UnknownValue = {
  reason: "Its table is neither plain text in the template nor a parameter with one fixed value.",
  remedy: 'Write the table in the template, as in `"table": "logs"`.',
};
const OVERRIDDEN: UnknownValue = {
  reason: "An override gives it another name or template in some environments.",
  remedy: "Write a separate configuration for each name and template.",
};

export function readBuckets(files: FileSystem, root: YamlValue, found: AccountDeclarations): void {
  const entries = (root.get("configs")?.items() ?? []).filter((entry) => entry.get("type")?.string === "bucket");
  if (entries.length === 0) return;
  const folder = posix.dirname(root.location.file);
  const project = projectNameOf(files, folder);
  for (const entry of entries) {
    const config = entry.get("config");
    const overrides = ["groupOverrides", "environmentOverrides"]
      .flatMap((key) => entry.get(key)?.items() ?? [])
      .flatMap((item) => item.get("override") ?? []);
    const isOverridden = (key: string): boolean => overrides.some((override) => override.get(key));
    if (config?.get("skip")?.string === "true" && !isOverridden("skip")) continue;

    const { location } = entry.get("id") ?? entry;
    const id = `${entry.get("id")?.string ?? "(no id)"} in ${location.file}`;
    const path = config?.get("template")?.string;
    const file = path && posix.join(folder, path.replaceAll("\\", "/"));
    const template = file && tryRead(files, file);
    if (isOverridden("template") || isOverridden("originObjectId")) {
      found.unread.push({ kind: "bucket", id, location, ...OVERRIDDEN });
    } else if (!file || !template) {
      found.unread.push({ kind: "bucket", id, location, ...UNREADABLE_TEMPLATE });
    } else {
      const parameter = (name: string): SourceText | undefined =>
        overrides.some((override) => override.get("parameters")?.get(name))
          ? undefined
          : fixedValue(config?.get("parameters")?.get(name));
      found.buckets.push({
        id,
        location,
        name: config?.get("originObjectId")?.toSourceText() ?? generatedName(project, entry),
        table: readProperty(file, template, TABLE_PROPERTY, parameter) ?? unknownText(UNKNOWN_TABLE, location),
        retentionDays: readProperty(file, template, RETENTION_PROPERTY, parameter),
      });
    }
  }
}

/** Monaco drops the characters that Grail does not allow in a bucket's name, or in its first two positions. */
function generatedName(project: string | undefined, entry: YamlValue): SourceText {
  const { location } = entry.get("id") ?? entry;
  const pieces = (entry.get("id") ?? entry).toSourceText();
  const id = knownText(pieces);
  if (id === undefined) return pieces;
  if (project === undefined || project.search(SCRIPT_PLACEHOLDER) >= 0) return unknownText(UNKNOWN_PROJECT, location);
  const name = `${project}_${id}`
    .toLowerCase()
    .replace(/[^\w-]/g, "")
    .replace(/^[^a-z]*([a-z])[_-]*/, "$1");
  return literalText(name.slice(0, MAX_BUCKET_NAME_LENGTH), location);
}

/** Returns undefined unless the template sets the property once, to plain text or to a parameter that is known. */
function readProperty(
  file: string,
  template: string,
  pattern: RegExp,
  parameter: (name: string) => SourceText | undefined,
): SourceText | undefined {
  const [match, another] = template.matchAll(pattern);
  if (!match || another) return undefined;
  const [, text = ""] = match;
  const [start = 0, end = 0] = match.indices?.[1] ?? [];
  if (/^[\w.-]*$/.test(text)) return literalText(text, { file, span: { start, end } });
  const name = /^\{\{\s*\.(\w+)\s*\}\}$/.exec(text)?.[1];
  return name === undefined ? undefined : parameter(name);
}

/** A fixed parameter is written either as a scalar or as `{ type: value, value: … }`. */
function fixedValue(parameter: YamlValue | undefined): SourceText | undefined {
  const value = parameter?.get("type")?.string === "value" ? parameter.get("value") : parameter;
  return value?.string === undefined ? undefined : value.toSourceText();
}
