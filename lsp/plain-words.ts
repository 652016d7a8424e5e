/** Statements and conditions as English sentences, in Markdown. */
import {
  describeAttribute,
  OPERATOR_DESCRIPTIONS,
  VARIABLE_DESCRIPTIONS,
} from "../server/policy/catalog/descriptions.js";
import { permissionPhrase } from "../server/policy/catalog/descriptions-permissions.js";
import { tableReadBy } from "../server/policy/catalog/tables.js";
import type { Condition, Statement, Value } from "../server/policy/syntax/ast.js";
import { code, paragraphs, series } from "./markdown.js";

const CONSUMPTION = "storage:query-consumption";

export function sayStatement({ effect, permissions, conditions }: Statement): string {
  const names = [...new Set(permissions.map((permission) => permission.text))];
  const tested = conditions.filter(({ attribute }) => effect === "ALLOW" || attribute.text !== CONSUMPTION);
  const when = tested.length > 0 ? ` when ${tested.map(sayCondition).join(", and ")}` : "";
  if (effect === "ALLOW") return `Members **may** ${sayPermissions(names, "and")}${when}.`;
  const blocked = conditions.length > 0 ? names.filter((name) => tableReadBy(name)) : [];
  const others = names.filter((name) => !blocked.includes(name));
  return paragraphs(
    blocked.length > 0 &&
      `Members **may not** ${sayPermissions(blocked, "or")} **at all**: a DENY on a table ignores its conditions.`,
    others.length > 0 && `Members **may not** ${sayPermissions(others, "or")}${when}, whatever else allows it.`,
    tested.length < conditions.length && `In a DENY, a condition on ${code(CONSUMPTION)} **always holds**.`,
  );
}

export function sayCondition({ attribute, operator, values }: Condition): string {
  const subject = describeAttribute(attribute.text)?.subject ?? code(attribute.text);
  if (!operator || values.length === 0) return `${subject} …`;
  return `${subject} ${OPERATOR_DESCRIPTIONS[operator.kind].verb} ${series(values.map(sayValue), "or")}`;
}

function sayPermissions(names: readonly string[], joiner: "and" | "or"): string {
  return series(
    names.map((name) => permissionPhrase(name) ?? `use ${code(name)}`),
    joiner,
  );
}

function sayValue({ text, parts }: Value): string {
  const whole = parts.length === 1 ? parts[0] : undefined;
  if (whole?.kind === "parameter") return `the binding's ${code(whole.name)}`;
  return (whole?.kind === "global" && VARIABLE_DESCRIPTIONS.get(whole.name)) || code(text);
}
