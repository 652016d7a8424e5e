/** Explains the token under the cursor, and restates its whole statement in plain English. */
import type { ClientCapabilities, Hover, Position } from "vscode-languageserver";
import { BUILT_IN_BUCKETS, canonicalBucketName } from "../server/policy/catalog/buckets.js";
import { KEYWORD_DESCRIPTIONS } from "../server/policy/catalog/descriptions.js";
import type { Condition, PolicyStatement, Token } from "../server/policy/syntax/ast.js";
import type { TextSpan } from "../server/policy/syntax/span.js";
import { toFileSpan } from "../server/workspace/region.js";
import {
  allConditions,
  type DocumentAnalysis,
  findAtOffset,
  type ParsedRegion,
  regionAt,
  toRange,
} from "./analysis.js";
import { attributeDocumentation, operatorDocumentation, permissionDocumentation } from "./catalog-documentation.js";
import { toMarkupContent } from "./client-support.js";
import { commonAttributes } from "./common-attributes.js";
import { inlineCode, paragraphs } from "./markdown.js";
import { conditionInEnglish, statementInEnglish } from "./plain-english.js";

export function hover(analysis: DocumentAnalysis, position: Position, client: ClientCapabilities): Hover | null {
  const location = regionAt(analysis, analysis.document.offsetAt(position));
  const found = location && explainToken(analysis, location.region, location.offset);
  if (!location || !found?.text) return null;
  return {
    contents: toMarkupContent(found.text, client.textDocument?.hover?.contentFormat),
    range: toRange(analysis.document, toFileSpan(location.region, found.span)),
  };
}

function explainToken(
  analysis: DocumentAnalysis,
  { syntax }: ParsedRegion,
  offset: number,
): { text: string; span: TextSpan } | undefined {
  const token = findAtOffset(
    syntax.tokens.filter(({ role }) => role),
    offset,
  );
  if (!token) return undefined;
  const statement = syntax.kind === "policy" ? findAtOffset(syntax.statements, token.span.start) : undefined;
  const condition = findAtOffset(allConditions(syntax), token.span.start);
  const documentation = tokenDocumentation(analysis, token, statement, condition);
  const sentence = restateInEnglish(statement, condition);
  return {
    text: (token.role === "keyword" ? [sentence, documentation] : [documentation, sentence])
      .filter(Boolean)
      .join("\n\n---\n\n"),
    span: (token.role === "operator" && condition?.operator?.span) || token.span,
  };
}

/** A condition outside any statement belongs to a boundary. A statement with a syntax error is not restated. */
function restateInEnglish(statement?: PolicyStatement, condition?: Condition): string | undefined {
  if (statement) return statement.partial ? undefined : statementInEnglish(statement);
  return condition && `This condition is true when ${conditionInEnglish(condition)}.`;
}

function tokenDocumentation(
  analysis: DocumentAnalysis,
  token: Token,
  statement?: PolicyStatement,
  condition?: Condition,
): string | undefined {
  const { catalog } = analysis;
  switch (token.role) {
    case "permission":
      return permissionDocumentation(token.text, catalog);
    case "attribute": {
      const permissions = statement?.permissions.map(({ text }) => text) ?? [];
      return attributeDocumentation(token.text, commonAttributes(permissions, catalog).get(token.text));
    }
    case "operator":
      return condition?.operator && operatorDocumentation(condition.operator.kind);
    case "value":
      return condition?.attribute.text === "storage:bucket-name" ? bucketDocumentation(analysis, token) : undefined;
    default:
      return KEYWORD_DESCRIPTIONS.get(token.keyword ?? "");
  }
}

function bucketDocumentation({ project }: DocumentAnalysis, { value }: Token): string {
  const buckets = project?.workspace.storage.buckets ?? BUILT_IN_BUCKETS;
  const bucket = buckets.find(({ name }) => name === canonicalBucketName(value?.text ?? ""));
  return paragraphs(
    bucket &&
      `This bucket belongs to the table ${inlineCode(bucket.table)}, and keeps its records for ${bucket.retentionDays} days.`,
  );
}
