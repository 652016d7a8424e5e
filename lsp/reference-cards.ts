/** What hover and completion say of a name in the catalogue, in Markdown. */
import { type Catalog, ENFORCED_PERMISSIONS } from "../server/policy/catalog/catalog.js";
import { describeAttribute, OPERATOR_DESCRIPTIONS } from "../server/policy/catalog/descriptions.js";
import { permissionPhrase } from "../server/policy/catalog/descriptions-permissions.js";
import { tableReadBy } from "../server/policy/catalog/tables.js";
import type { Operator } from "../server/policy/syntax/ast.js";
import { code, paragraphs } from "./markdown.js";

export function permissionCard(permission: string, catalog: Catalog): string | undefined {
  const attributes = catalog.get(permission);
  if (!attributes) return undefined;
  const phrase = permissionPhrase(permission);
  const table = tableReadBy(permission);
  const names = [...attributes.keys()].map(code).join(", ");
  return paragraphs(
    phrase ? `Lets a user **${phrase}**.` : "A permission that pail.yaml adds.",
    table?.bucket &&
      `A record of the table ${code(table.name)} is visible only with \`storage:buckets:read\` for its bucket as well.`,
    permission === "storage:buckets:read" && "A record is visible only with its table's read permission as well.",
    names ? `Conditions: ${names}.` : "It takes only `global:` conditions.",
    !ENFORCED_PERMISSIONS.has(permission) && "It grants nothing on a Pail server.",
  );
}

export function attributeCard(attribute: string, operators: readonly Operator[] | undefined): string {
  const description = describeAttribute(attribute);
  return paragraphs(
    description && `A condition on **${description.subject}**. ${description.note ?? ""}`.trimEnd(),
    operators && `Operators here: ${operators.map(code).join(", ")}.`,
  );
}

export function operatorCard(operator: Operator): string {
  return OPERATOR_DESCRIPTIONS[operator].meaning;
}
