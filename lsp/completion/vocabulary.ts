/** Proposals that come from the language itself. */
import { CompletionItemKind } from "vscode-languageserver";
import { type Catalog, ENFORCED_PERMISSIONS } from "../../server/policy/catalog/catalog.js";
import {
  describeAttribute,
  KEYWORD_DESCRIPTIONS,
  OPERATOR_DESCRIPTIONS,
} from "../../server/policy/catalog/descriptions.js";
import { permissionPhrase } from "../../server/policy/catalog/descriptions-permissions.js";
import { PREDEFINED_POLICIES } from "../../server/policy/catalog/predefined-policies.js";
import { takesList } from "../../server/policy/syntax/operators.js";
import { attributesFor } from "../attributes.js";
import { attributeCard, operatorCard, permissionCard } from "../reference-cards.js";
import type { Place } from "./place.js";
import { CURSOR, type Proposal } from "./proposal.js";

export function keywords(...labels: string[]): Proposal[] {
  return labels.map((label) => ({
    label,
    kind: CompletionItemKind.Keyword,
    documentation: KEYWORD_DESCRIPTIONS.get(label),
  }));
}

export function predefinedPolicies(): Proposal[] {
  return PREDEFINED_POLICIES.map(({ name, description, statements }) => ({
    label: name,
    kind: CompletionItemKind.Snippet,
    text: statements.trimEnd(),
    detail: "predefined policy",
    documentation: `${description}\n\n\`\`\`grail-policy\n${statements}\`\`\``,
  }));
}

/** Those that Pail enforces come first. */
export function permissions(place: Place, catalog: Catalog): Proposal[] {
  const names = new Set([...ENFORCED_PERMISSIONS, ...[...catalog.keys()].sort()]);
  return [...names]
    .filter((name) => !place.permissions.includes(name))
    .map((label) => ({
      label,
      kind: CompletionItemKind.Function,
      detail: permissionPhrase(label),
      documentation: permissionCard(label, catalog),
    }));
}

export function attributes(place: Place, catalog: Catalog): Proposal[] {
  const rank = (name: string): number => (name.startsWith("storage:") ? 0 : name.startsWith("global:") ? 2 : 1);
  return [...attributesFor(place.permissions, catalog)]
    .sort(([a], [b]) => rank(a) - rank(b))
    .map(([label, operators]) => ({
      label,
      kind: CompletionItemKind.Property,
      detail: describeAttribute(label)?.subject,
      documentation: attributeCard(label, operators),
    }));
}

/** `withValue` adds the quotes, and the brackets of a list. */
export function operators(place: Place, catalog: Catalog, withValue: boolean): Proposal[] {
  const taken =
    attributesFor(place.permissions, catalog).get(place.attribute) ?? attributesFor([], catalog).get(place.attribute);
  const written = place.operator && `${place.operator} `;
  return (taken ?? [])
    .filter((operator) => operator.startsWith(written))
    .map((operator) => {
      const label = operator.slice(written.length);
      const value = takesList(operator) ? `("${CURSOR}")` : `"${CURSOR}"`;
      return {
        label,
        kind: CompletionItemKind.Operator,
        text: withValue ? `${label} ${value}` : label,
        detail: OPERATOR_DESCRIPTIONS[operator].verb,
        documentation: operatorCard(operator),
      };
    });
}
