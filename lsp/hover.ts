import type { ClientCapabilities, Hover, Position } from "vscode-languageserver";
import { BUILT_IN_BUCKETS, canonicalBucketName } from "../server/policy/catalog/buckets.js";
import { KEYWORD_DESCRIPTIONS } from "../server/policy/catalog/descriptions.js";
import type { Condition, Statement, Token } from "../server/policy/syntax/ast.js";
import type { Span } from "../server/policy/syntax/span.js";
import { toFileSpan } from "../server/workspace/hosts/region.js";
import { type Analysis, conditionsOf, type ParsedRegion, regionAt, spanning, toRange } from "./analysis.js";
import { attributesFor } from "./attributes.js";
import { markup } from "./client-support.js";
import { code, paragraphs } from "./markdown.js";
import { sayCondition, sayStatement } from "./plain-words.js";
import { attributeCard, operatorCard, permissionCard } from "./reference-cards.js";

export function hover(analysis: Analysis, position: Position, client: ClientCapabilities): Hover | null {
  const place = regionAt(analysis, analysis.document.offsetAt(position));
  const found = place && explain(analysis, place.region, place.offset);
  if (!place || !found?.text) return null;
  return {
    contents: markup(found.text, client.textDocument?.hover?.contentFormat),
    range: toRange(analysis.document, toFileSpan(place.region, found.span)),
  };
}

function explain(
  analysis: Analysis,
  { syntax }: ParsedRegion,
  offset: number,
): { text: string; span: Span } | undefined {
  const token = spanning(
    syntax.tokens.filter(({ role }) => role),
    offset,
  );
  if (!token) return undefined;
  const statement = syntax.kind === "policy" ? spanning(syntax.statements, token.span.start) : undefined;
  const condition = spanning(conditionsOf(syntax), token.span.start);
  const card = cardFor(analysis, token, statement, condition);
  const sentence = statement
    ? !statement.partial && sayStatement(statement)
    : condition && `Holds when ${sayCondition(condition)}.`;
  return {
    text: (token.role === "keyword" ? [sentence, card] : [card, sentence]).filter(Boolean).join("\n\n---\n\n"),
    span: (token.role === "operator" && condition?.operator?.span) || token.span,
  };
}

function cardFor(analysis: Analysis, token: Token, statement?: Statement, condition?: Condition): string | undefined {
  const { catalog } = analysis;
  switch (token.role) {
    case "permission":
      return permissionCard(token.text, catalog);
    case "attribute": {
      const permissions = statement?.permissions.map(({ text }) => text) ?? [];
      return attributeCard(token.text, attributesFor(permissions, catalog).get(token.text));
    }
    case "operator":
      return condition?.operator && operatorCard(condition.operator.kind);
    case "value":
      return condition?.attribute.text === "storage:bucket-name" ? bucketCard(analysis, token) : undefined;
    default:
      return KEYWORD_DESCRIPTIONS.get(token.keyword ?? "");
  }
}

function bucketCard({ project }: Analysis, { value }: Token): string {
  const buckets = project?.workspace.storage.buckets ?? BUILT_IN_BUCKETS;
  const bucket = buckets.find(({ name }) => name === canonicalBucketName(value?.text ?? ""));
  return paragraphs(bucket && `A bucket of the table ${code(bucket.table)}, kept for ${bucket.retentionDays} days.`);
}
