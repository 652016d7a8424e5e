/** Checks a value of pail.yaml against a zod schema, and turns zod's issues into findings at the right position. */

import type { z } from "zod";
import { quoted } from "../../core/errors.js";
import { didYouMean, formatList } from "../../policy/lint/message-text.js";
import { type LoadContext, reportError } from "./load-context.js";
import type { YamlPath } from "./parse-yaml.js";

const TYPE_DESCRIPTIONS: Readonly<Record<string, string>> = {
  string: "text",
  number: "a whole number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
};

/** Returns the value with its defaults filled in. If the value is invalid, reports why and returns undefined. */
export function validateShape<T extends z.ZodType>(
  context: LoadContext,
  schema: T,
  value: unknown,
  path: YamlPath,
): z.output<T> | undefined {
  const { data, error } = schema.safeParse(value, { reportInput: true });
  for (const issue of error?.issues ?? []) {
    const issuePath = [...path, ...issue.path];
    if (issue.code === "unrecognized_keys") {
      reportUnknownKeys(context, issue.keys, allowedKeys(schema, issue.path), issuePath);
    } else {
      const message = `${describePath(issuePath)} ${describeIssue(issue)}.`;
      reportError(context, "invalid-workspace", context.yaml.spanAt(issuePath), message);
    }
  }
  return data;
}

export function reportUnknownKeys(
  context: LoadContext,
  unknown: readonly string[],
  known: readonly string[],
  path: YamlPath,
): void {
  for (const key of unknown) {
    const span = context.yaml.keySpanAt([...path, key]);
    const { advice, fix } = didYouMean({ text: key, span }, known);
    const hint = advice || ` It takes ${formatList(known, "and", 12)}.`;
    reportError(context, "invalid-workspace", span, `${describePath(path)} has no key ${quoted(key)}.${hint}`, fix);
  }
}

/** Follows `path` into the schema, and returns the keys that the mapping there may have. */
function allowedKeys(schema: z.core.$ZodType, path: YamlPath): string[] {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if (def.type === "default" || def.type === "optional") return allowedKeys(def.innerType, path);
  if (def.type === "array") return allowedKeys(def.element, path.slice(1));
  if (def.type !== "object") return [];
  const inner = def.shape[String(path[0])];
  return inner ? allowedKeys(inner, path.slice(1)) : Object.keys(def.shape);
}

/** Returns the start of a message: "`name`" for `users[0].name`, and "An entry of `users`" for `users[0]`. */
function describePath(path: YamlPath): string {
  const key = path.findLast((step) => typeof step === "string");
  if (key === undefined) return "pail.yaml";
  return `${path.at(-1) === key ? "" : "An entry of "}\`${quoted(key).slice(1, -1)}\``;
}

/** Returns the rest of the message, such as "must be a list". */
function describeIssue(issue: z.core.$ZodIssue): string {
  if (issue.input === undefined) return "is missing";
  if (issue.code === "invalid_type")
    return `must be ${TYPE_DESCRIPTIONS[issue.expected] ?? "a mapping of keys to values"}`;
  if (issue.code === "invalid_value") return `must be one of ${issue.values.join(", ")}`;
  if (issue.code === "too_small" && issue.origin === "number") return `must be at least ${issue.minimum}`;
  if (issue.code === "too_big" && issue.origin === "number") return `must be at most ${issue.maximum}`;
  return issue.message;
}
