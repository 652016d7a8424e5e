/**
 * Proposes what can be written at the cursor in a policy or a boundary. This takes three steps:
 *
 *   1. cursor-context.ts works out what the grammar expects at the cursor, such as an attribute.
 *   2. vocabulary.ts or values.ts proposes what can be written there.
 *   3. Each proposal is escaped for any Terraform or YAML around it.
 *
 * The console's editor uses this file too, so it must not need Node.
 */
import { type ClientCapabilities, CompletionItemKind } from "vscode-languageserver";
import { LINT_CODES } from "../../server/policy/lint/codes.js";
import type { Comment } from "../../server/policy/syntax/ast.js";
import type { TextSpan } from "../../server/policy/syntax/span.js";
import { toFileSpan } from "../../server/workspace/region.js";
import { type DocumentAnalysis, type ParsedRegion, regionAt } from "../analysis.js";
import { supportsSnippets } from "../client-support.js";
import { type CursorContext, cursorContextAt, replacedSpan } from "./cursor-context.js";
import type { Proposal } from "./proposal.js";
import { knownValues, type LiveValues, valueProposals } from "./values.js";
import {
  attributeProposals,
  keywordProposals,
  operatorProposals,
  permissionProposals,
  predefinedPolicyProposals,
} from "./vocabulary.js";

export const TRIGGER_CHARACTERS = [" ", ":", '"', "'", "("];

/**
 * Typing a space opens the list only where something has to follow. Anywhere else, the list would capture the Enter key
 * that the user presses next.
 */
const OFFERED_AFTER_SPACE: ReadonlySet<CursorContext["expects"]> = new Set([
  "permission",
  "attribute",
  "operator",
  "value",
]);

export function proposalsInPolicy(
  analysis: DocumentAnalysis,
  cursor: number,
  afterSpace: boolean,
  client: ClientCapabilities,
  live: LiveValues | undefined,
): { proposals: Proposal[]; span: TextSpan } | undefined {
  const { region, offset = 0 } = regionAt(analysis, cursor) ?? {};
  if (!region) return undefined;
  const comment = region.syntax.comments.find(({ span }) => span.start < offset && offset <= span.end);
  if (comment) return proposalsInComment(region, comment, offset);
  const cursorContext = cursorContextAt(region.syntax, offset);
  if (afterSpace && (!OFFERED_AFTER_SPACE.has(cursorContext.expects) || cursorContext.current)) return undefined;
  const proposals = proposalsForContext(analysis, cursorContext, client, live).flatMap((proposal) => {
    const text = escapeForHost(analysis, region, proposal.text ?? proposal.label);
    return text === undefined ? [] : [{ ...proposal, text }];
  });
  return { proposals, span: toFileSpan(region, replacedSpan(region.text, cursorContext, offset)) };
}

function proposalsForContext(
  analysis: DocumentAnalysis,
  cursorContext: CursorContext,
  client: ClientCapabilities,
  live: LiveValues | undefined,
): Proposal[] {
  const { catalog } = analysis;
  // A new statement is offered at the start of a line, because people often add the semicolon before it later.
  const effects = cursorContext.startsLine ? ["ALLOW", "DENY"] : [];
  switch (cursorContext.expects) {
    case "statement":
      return [...keywordProposals("ALLOW", "DENY"), ...predefinedPolicyProposals()];
    case "permission":
      return permissionProposals(cursorContext, catalog);
    case "where":
      return keywordProposals("WHERE", ...effects);
    case "attribute":
      return attributeProposals(cursorContext, catalog);
    case "operator": {
      // This call only prefetches, so that the live server's values have arrived by the time the user opens the quotes.
      knownValues(analysis, cursorContext, live);
      const hasValue = cursorContext.next?.kind === "string" || cursorContext.next?.kind === "(";
      return operatorProposals(cursorContext, catalog, supportsSnippets(client) && !hasValue);
    }
    case "value":
      return valueProposals(analysis, cursorContext, live);
    case "and":
      return keywordProposals("AND", ...effects);
    case "nothing":
      return [];
  }
}

/**
 * Escapes a proposal for the file that it is written into, or returns undefined if it cannot be written there.
 * Terraform leaves a placeholder such as `${bindParam:team}` alone only if its dollar sign is doubled.
 */
function escapeForHost({ kind, name }: DocumentAnalysis, region: ParsedRegion, text: string): string | undefined {
  const isReadByTerraform = kind === "terraform" || /\.tftpl$/i.test(name);
  const pieces = text.split("${").map(region.escape);
  return pieces.includes(undefined) ? undefined : pieces.join(isReadByTerraform ? "$${" : "${");
}

/** Proposes rule codes after `// pail-ignore`. Errors are left out, because they cannot be ignored. */
function proposalsInComment(
  region: ParsedRegion,
  comment: Comment,
  offset: number,
): { proposals: Proposal[]; span: TextSpan } | undefined {
  const before = comment.text.slice(0, offset - comment.span.start);
  const typed = /^\/\/\s*pail-ignore(?:-file)?\s+(?:[\w-]+,\s*)*([\w-]*)$/.exec(before)?.[1];
  if (typed === undefined) return undefined;
  const end = offset + comment.text.slice(before.length).search(/[^\w-]|$/);
  return {
    proposals: [...LINT_CODES.values()]
      .filter(({ severity }) => severity !== "error")
      .map(({ code, summary }) => ({
        label: code,
        kind: CompletionItemKind.EnumMember,
        detail: summary,
      })),
    span: toFileSpan(region, { start: offset - typed.length, end }),
  };
}
