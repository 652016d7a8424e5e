/** Builds the Markdown that hovers and completion items show for a permission, an attribute or an operator. */
import { type Catalog, ENFORCED_PERMISSIONS } from "../server/policy/catalog/catalog.js";
import { describeAttribute, OPERATOR_DESCRIPTIONS } from "../server/policy/catalog/descriptions.js";
import { permissionPhrase } from "../server/policy/catalog/permission-descriptions.js";
import { RECORDS_WRITE, tableReadBy } from "../server/policy/catalog/tables.js";
import type { Operator } from "../server/policy/syntax/ast.js";
import { inlineCode, paragraphs } from "./markdown.js";

export function permissionDocumentation(permission: string, catalog: Catalog): string | undefined {
  const attributes = catalog.get(permission);
  if (!attributes) return undefined;
  const phrase = permissionPhrase(permission);
  const table = tableReadBy(permission);
  const names = [...attributes.keys()].map(inlineCode).join(", ");
  return paragraphs(
    phrase ? `Lets a user **${phrase}**.` : "This permission is defined in pail.yaml.",
    table?.bucket &&
      `To see a record of the table ${inlineCode(table.name)}, a user also needs \`storage:buckets:read\` for its bucket.`,
    permission === "storage:buckets:read" && "To see a record, a user also needs the read permission of its table.",
    permission === RECORDS_WRITE &&
      "A condition on a field tests the record as it will be stored, and every element of an array must be allowed. An ALLOW of a table's own write permission, such as `storage:logs:write`, is not limited by these conditions.",
    names ? `Its conditions can test ${names}.` : "Its conditions can test only `global:` attributes.",
    !ENFORCED_PERMISSIONS.has(permission) && "It grants nothing on a Pail server.",
  );
}

export function attributeDocumentation(attribute: string, operators: readonly Operator[] | undefined): string {
  const description = describeAttribute(attribute);
  return paragraphs(
    description && `A condition on **${description.subject}**. ${description.note ?? ""}`.trimEnd(),
    operators && `The operators allowed here are ${operators.map(inlineCode).join(", ")}.`,
  );
}

export function operatorDocumentation(operator: Operator): string {
  return OPERATOR_DESCRIPTIONS[operator].meaning;
}
