import {
  type ClientCapabilities,
  CompletionItemKind,
  type CompletionList,
  type CompletionParams,
} from "vscode-languageserver";
import { CODES } from "../../server/policy/lint/codes.js";
import type { Comment } from "../../server/policy/syntax/ast.js";
import { at } from "../../server/policy/syntax/finding.js";
import type { Span } from "../../server/policy/syntax/span.js";
import { toFileSpan } from "../../server/workspace/hosts/region.js";
import { type Analysis, type ParsedRegion, regionAt, toRange } from "../analysis.js";
import { takesSnippets } from "../client-support.js";
import type { Live } from "../live.js";
import { type Place, placeAt, replacedSpan } from "./place.js";
import { type Proposal, toItems } from "./proposal.js";
import { candidates, values } from "./values.js";
import { attributes, keywords, operators, permissions, predefinedPolicies } from "./vocabulary.js";
import { workspaceProposals } from "./workspace-file.js";

export const TRIGGER_CHARACTERS = [" ", ":", '"', "'", "("];

/** Where something must follow. Elsewhere, a list that opens by itself would catch the next Enter. */
const AFTER_SPACE: ReadonlySet<Place["expects"]> = new Set(["permission", "attribute", "operator", "value"]);

export function completion(
  analysis: Analysis,
  { position, context }: Pick<CompletionParams, "position" | "context">,
  client: ClientCapabilities,
  live?: Live,
): CompletionList | null {
  const { document, project } = analysis;
  const cursor = document.offsetAt(position);
  const found =
    analysis.kind === "workspace"
      ? project && workspaceProposals(project, cursor)
      : inPolicy(analysis, cursor, context?.triggerCharacter === " ", client, live);
  if (!found) return null;
  // The protocol wants a range on one line that holds the cursor, which a host's folding can spoil.
  const { start, end } = found.span;
  const range = toRange(document, found.span);
  const fits = start <= cursor && cursor <= end && range.start.line === range.end.line;
  return {
    isIncomplete: live?.isWaiting() ?? false,
    items: toItems(found.proposals, fits ? range : toRange(document, at(cursor)), client),
  };
}

function inPolicy(
  analysis: Analysis,
  cursor: number,
  afterSpace: boolean,
  client: ClientCapabilities,
  live: Live | undefined,
): { proposals: Proposal[]; span: Span } | undefined {
  const { region, offset = 0 } = regionAt(analysis, cursor) ?? {};
  if (!region) return undefined;
  const comment = region.syntax.comments.find(({ span }) => span.start < offset && offset <= span.end);
  if (comment) return inComment(region, comment, offset);
  const place = placeAt(region.syntax, offset);
  if (afterSpace && (!AFTER_SPACE.has(place.expects) || place.current)) return undefined;
  const proposals = propose(analysis, place, client, live).flatMap((proposal) => {
    const text = inHost(analysis, region, proposal.text ?? proposal.label);
    return text === undefined ? [] : [{ ...proposal, text }];
  });
  return { proposals, span: toFileSpan(region, replacedSpan(region.text, place, offset)) };
}

function propose(analysis: Analysis, place: Place, client: ClientCapabilities, live: Live | undefined): Proposal[] {
  const { catalog } = analysis;
  // The semicolon before a new statement is often written last.
  const effects = place.startsLine ? ["ALLOW", "DENY"] : [];
  switch (place.expects) {
    case "statement":
      return [...keywords("ALLOW", "DENY"), ...predefinedPolicies()];
    case "permission":
      return permissions(place, catalog);
    case "where":
      return keywords("WHERE", ...effects);
    case "attribute":
      return attributes(place, catalog);
    case "operator": {
      // Asked for now, the server's values are there by the time the quotes open.
      candidates(analysis, place, live);
      const hasValue = place.next?.kind === "string" || place.next?.kind === "(";
      return operators(place, catalog, takesSnippets(client) && !hasValue);
    }
    case "value":
      return values(analysis, place, live);
    case "and":
      return keywords("AND", ...effects);
    case "nothing":
      return [];
  }
}

/** Terraform passes a placeholder on only if its dollar is doubled. */
function inHost({ kind, name }: Analysis, region: ParsedRegion, text: string): string | undefined {
  const isReadByTerraform = kind === "terraform" || /\.tftpl$/i.test(name);
  const pieces = text.split("${").map(region.escape);
  return pieces.includes(undefined) ? undefined : pieces.join(isReadByTerraform ? "$${" : "${");
}

function inComment(
  region: ParsedRegion,
  comment: Comment,
  offset: number,
): { proposals: Proposal[]; span: Span } | undefined {
  const before = comment.text.slice(0, offset - comment.span.start);
  const typed = /^\/\/\s*pail-ignore(?:-file)?\s+(?:[\w-]+,\s*)*([\w-]*)$/.exec(before)?.[1];
  if (typed === undefined) return undefined;
  const end = offset + comment.text.slice(before.length).search(/[^\w-]|$/);
  return {
    proposals: [...CODES.values()]
      .filter(({ severity }) => severity !== "error")
      .map(({ code, summary }) => ({
        label: code,
        kind: CompletionItemKind.EnumMember,
        detail: summary,
      })),
    span: toFileSpan(region, { start: offset - typed.length, end }),
  };
}
