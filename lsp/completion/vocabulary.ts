/** Proposes the words of the policy language: keywords, permissions, attributes, operators and predefined policies. */
import { CompletionItemKind } from "vscode-languageserver";
import { type Catalog, ENFORCED_PERMISSIONS } from "../../server/policy/catalog/catalog.js";
import {
  describeAttribute,
  KEYWORD_DESCRIPTIONS,
  OPERATOR_DESCRIPTIONS,
} from "../../server/policy/catalog/descriptions.js";
import { permissionPhrase } from "../../server/policy/catalog/permission-descriptions.js";
import { PREDEFINED_POLICIES } from "../../server/policy/catalog/predefined-policies.js";
import { takesList } from "../../server/policy/syntax/operators.js";
import { attributeDocumentation, operatorDocumentation, permissionDocumentation } from "../catalog-documentation.js";
import { commonAttributes } from "../common-attributes.js";
import type { CursorContext } from "./cursor-context.js";
import { CURSOR, type Proposal } from "./proposal.js";

export function keywordProposals(...labels: string[]): Proposal[] {
  return labels.map((label) => ({
    label,
    kind: CompletionItemKind.Keyword,
    documentation: KEYWORD_DESCRIPTIONS.get(label),
  }));
}

export function predefinedPolicyProposals(): Proposal[] {
  return PREDEFINED_POLICIES.map(({ name, description, statements }) => ({
    label: name,
    kind: CompletionItemKind.Snippet,
    text: statements.trimEnd(),
    detail: "predefined policy",
    documentation: `${description}\n\n\`\`\`grail-policy\n${statements}\`\`\``,
  }));
}

/** Proposes the permissions that the statement does not list yet. Those that Pail enforces come first. */
export function permissionProposals(context: CursorContext, catalog: Catalog): Proposal[] {
  const names = new Set([...ENFORCED_PERMISSIONS, ...[...catalog.keys()].sort()]);
  return [...names]
    .filter((name) => !context.permissions.includes(name))
    .map((label) => ({
      label,
      kind: CompletionItemKind.Function,
      detail: permissionPhrase(label),
      documentation: permissionDocumentation(label, catalog),
    }));
}

export function attributeProposals(context: CursorContext, catalog: Catalog): Proposal[] {
  return [...commonAttributes(context.permissions, catalog)]
    .sort(([a], [b]) => attributeRank(a) - attributeRank(b))
    .map(([label, operators]) => ({
      label,
      kind: CompletionItemKind.Property,
      detail: describeAttribute(label)?.subject,
      documentation: attributeDocumentation(label, operators),
    }));
}

/** Sorts `storage:` attributes first and `global:` attributes last. */
function attributeRank(name: string): number {
  if (name.startsWith("storage:")) return 0;
  return name.startsWith("global:") ? 2 : 1;
}

/** Proposes the attribute's operators. With `includeValue`, each is followed by an empty string or list to fill in. */
export function operatorProposals(context: CursorContext, catalog: Catalog, includeValue: boolean): Proposal[] {
  const allowed =
    commonAttributes(context.permissions, catalog).get(context.attribute) ??
    commonAttributes([], catalog).get(context.attribute);
  const written = context.operator && `${context.operator} `;
  return (allowed ?? [])
    .filter((operator) => operator.startsWith(written))
    .map((operator) => {
      const label = operator.slice(written.length);
      const value = takesList(operator) ? `("${CURSOR}")` : `"${CURSOR}"`;
      return {
        label,
        kind: CompletionItemKind.Operator,
        text: includeValue ? `${label} ${value}` : label,
        detail: OPERATOR_DESCRIPTIONS[operator].verb,
        documentation: operatorDocumentation(operator),
      };
    });
}
