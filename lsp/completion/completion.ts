/** Answers a completion request, with the proposals of policy.ts or pail-yaml.ts. */
import type { ClientCapabilities, CompletionList, CompletionParams } from "vscode-languageserver";
import { emptySpanAt } from "../../server/policy/syntax/finding.js";
import { type DocumentAnalysis, toRange } from "../analysis.js";
import type { LiveServerClient } from "../live-server-client.js";
import { workspaceProposals } from "./pail-yaml.js";
import { proposalsInPolicy } from "./policy.js";
import { toCompletionItems } from "./proposal.js";

export function completion(
  analysis: DocumentAnalysis,
  { position, context }: Pick<CompletionParams, "position" | "context">,
  client: ClientCapabilities,
  live?: LiveServerClient,
): CompletionList | null {
  const { document, project } = analysis;
  const cursor = document.offsetAt(position);
  const found =
    analysis.kind === "workspace"
      ? project && workspaceProposals(project, cursor)
      : proposalsInPolicy(analysis, cursor, context?.triggerCharacter === " ", client, live);
  if (!found) return null;
  // The protocol requires a range that is on one line and contains the cursor. In a folded YAML string, a word's range
  // may be neither.
  const { start, end } = found.span;
  const range = toRange(document, found.span);
  const isValidRange = start <= cursor && cursor <= end && range.start.line === range.end.line;
  return {
    isIncomplete: live?.hasPendingRequests() ?? false,
    items: toCompletionItems(found.proposals, isValidRange ? range : toRange(document, emptySpanAt(cursor)), client),
  };
}
