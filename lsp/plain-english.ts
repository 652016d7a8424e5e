/**
 * Restates statements and conditions as English sentences, in Markdown, for hovers. For example, `ALLOW
 * storage:logs:read WHERE storage:host.name = "a"` becomes "Members **may** read log records when the host's name is
 * `a`."
 */
import {
  describeAttribute,
  OPERATOR_DESCRIPTIONS,
  VARIABLE_DESCRIPTIONS,
} from "../server/policy/catalog/descriptions.js";
import { permissionPhrase } from "../server/policy/catalog/permission-descriptions.js";
import { tableReadBy } from "../server/policy/catalog/tables.js";
import type { Condition, ConditionValue, PolicyStatement } from "../server/policy/syntax/ast.js";
import { inlineCode, joinAsList, paragraphs } from "./markdown.js";

const CONSUMPTION = "storage:query-consumption";

export function statementInEnglish({ effect, permissions, conditions }: PolicyStatement): string {
  const names = [...new Set(permissions.map((permission) => permission.text))];
  const effectiveConditions = conditions.filter(
    ({ attribute }) => effect === "ALLOW" || attribute.text !== CONSUMPTION,
  );
  const when =
    effectiveConditions.length > 0 ? ` when ${effectiveConditions.map(conditionInEnglish).join(", and ")}` : "";
  if (effect === "ALLOW") return `Members **may** ${permissionsInEnglish(names, "and")}${when}.`;
  const deniedTablePermissions = conditions.length > 0 ? names.filter((name) => tableReadBy(name)) : [];
  const others = names.filter((name) => !deniedTablePermissions.includes(name));
  return paragraphs(
    deniedTablePermissions.length > 0 &&
      `Members **may not** ${permissionsInEnglish(deniedTablePermissions, "or")} **at all**: a DENY on a table ignores its conditions.`,
    others.length > 0 && `Members **may not** ${permissionsInEnglish(others, "or")}${when}, whatever else allows it.`,
    effectiveConditions.length < conditions.length &&
      `In a DENY, a condition on ${inlineCode(CONSUMPTION)} **is always true**.`,
  );
}

export function conditionInEnglish({ attribute, operator, values }: Condition): string {
  const subject = describeAttribute(attribute.text)?.subject ?? inlineCode(attribute.text);
  if (!operator || values.length === 0) return `${subject} …`;
  return `${subject} ${OPERATOR_DESCRIPTIONS[operator.kind].verb} ${joinAsList(values.map(valueInEnglish), "or")}`;
}

function permissionsInEnglish(names: readonly string[], joiner: "and" | "or"): string {
  return joinAsList(
    names.map((name) => permissionPhrase(name) ?? `use ${inlineCode(name)}`),
    joiner,
  );
}

function valueInEnglish({ text, parts }: ConditionValue): string {
  const onlyPart = parts.length === 1 ? parts[0] : undefined;
  if (onlyPart?.kind === "parameter") return `the binding's ${inlineCode(onlyPart.name)}`;
  return (onlyPart?.kind === "global" && VARIABLE_DESCRIPTIONS.get(onlyPart.name)) || inlineCode(text);
}
