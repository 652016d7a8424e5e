/**
 * Offers three kinds of code action: a finding's own fix, all safe fixes at once, and a comment that ignores a finding.
 */
import {
  type ClientCapabilities,
  type CodeAction,
  type CodeActionContext,
  CodeActionKind,
  CodeActionTriggerKind,
  type Range,
  type TextEdit,
  type WorkspaceEdit,
} from "vscode-languageserver";
import { type Edit, emptySpanAt, type Finding } from "../server/policy/syntax/finding.js";
import { detectLineBreak } from "../server/policy/syntax/lines.js";
import { fixFile } from "../server/workspace/lint/lint-file.js";
import { type DocumentAnalysis, findAtOffset, regionAt, topLevelNodes, toRange } from "./analysis.js";
import { toDiagnostic } from "./diagnostics.js";
import { diffAsEdits } from "./format.js";

const FIX_ALL = `${CodeActionKind.SourceFixAll}.pail`;

export const CODE_ACTION_KINDS = [CodeActionKind.QuickFix, FIX_ALL];

export async function codeActions(
  analysis: DocumentAnalysis,
  range: Range,
  { only, triggerKind }: Partial<CodeActionContext>,
  client: ClientCapabilities,
): Promise<CodeAction[]> {
  const { document, findings } = analysis;
  // Kinds form a hierarchy, so a request for `source` includes `source.fixAll.pail`.
  const isRequested = (kind: string): boolean =>
    only?.some((asked) => asked === "" || `${kind}.`.startsWith(`${asked}.`)) ?? true;
  const toWorkspaceEdit = (edits: TextEdit[]): WorkspaceEdit =>
    client.workspace?.workspaceEdit?.documentChanges
      ? { documentChanges: [{ textDocument: { uri: document.uri, version: document.version }, edits }] }
      : { changes: { [document.uri]: edits } };
  const quickFix = (finding: Finding, title: string, edits: readonly Edit[]): CodeAction => ({
    title,
    kind: CodeActionKind.QuickFix,
    diagnostics: [toDiagnostic(analysis, finding, client)],
    edit: toWorkspaceEdit(edits.map(({ span, text }) => ({ range: toRange(document, span), newText: text }))),
  });

  const [start, end] = [document.offsetAt(range.start), document.offsetAt(range.end)];
  const findingsInRange = isRequested(CodeActionKind.QuickFix)
    ? findings.filter(({ span }) => span.start <= end && start <= span.end)
    : [];
  // Editors apply a preferred fix without showing it first, so only a safe fix is marked as preferred.
  const actions: CodeAction[] = findingsInRange.flatMap(({ fix, ...finding }) =>
    fix ? [{ ...quickFix(finding, fix.title, fix.edits), isPreferred: fix.safe }] : [],
  );

  const safelyFixable = findings.filter(({ fix }) => fix?.safe);
  // Editors ask for actions each time the cursor moves, but show no source actions then, so none is computed.
  const isAutomatic = !only && triggerKind === CodeActionTriggerKind.Automatic;
  const fixAllKinds = [
    ...(safelyFixable.length > 1 && findingsInRange.some(({ fix }) => fix?.safe) ? [CodeActionKind.QuickFix] : []),
    ...(safelyFixable.length > 0 && !isAutomatic && isRequested(FIX_ALL) ? [FIX_ALL] : []),
  ];
  const edits =
    fixAllKinds.length > 0
      ? diffAsEdits(document, await fixFile(analysis.name, document.getText(), analysis.options))
      : [];
  if (edits.length > 0)
    actions.push(...fixAllKinds.map((kind) => ({ title: "Apply all safe fixes", kind, edit: toWorkspaceEdit(edits) })));

  for (const finding of findingsInRange) {
    const edit = ignoreComment(analysis, finding);
    if (edit) actions.push(quickFix(finding, `Ignore ${finding.code} here`, [edit]));
  }
  return actions;
}

/**
 * Returns an edit that puts `// pail-ignore CODE` on a line above the finding's statement or condition. There is none
 * for an error, which cannot be ignored, or if the statement does not start its line.
 */
function ignoreComment(analysis: DocumentAnalysis, { code, severity, span }: Finding): Edit | undefined {
  const found = regionAt(analysis, span.start);
  // A region with `offsets` is in a string whose line breaks may be folded or escaped. A comment there could swallow
  // the statement after it.
  if (severity === "error" || !found || found.region.offsets) return undefined;
  const { region, offset } = found;
  const node = findAtOffset(topLevelNodes(region.syntax), offset);
  if (!node) return undefined;
  const start = region.span.start + node.span.start;
  const position = analysis.document.positionAt(start);
  const indent = analysis.document.getText({ start: { ...position, character: 0 }, end: position });
  if (indent.trim() !== "") return undefined;
  const text = `// pail-ignore ${code}${detectLineBreak(analysis.document.getText())}${indent.replace("\ufeff", "")}`;
  return { span: emptySpanAt(start), text };
}
