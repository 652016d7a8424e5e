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
import { at, type Edit, type Finding } from "../server/policy/syntax/finding.js";
import { lineBreakOf } from "../server/policy/syntax/lines.js";
import { fixFile } from "../server/workspace/hosts/lint-file.js";
import { type Analysis, itemsOf, regionAt, spanning, toRange } from "./analysis.js";
import { toDiagnostic } from "./diagnostics.js";
import { editsTo } from "./format.js";

const FIX_ALL = `${CodeActionKind.SourceFixAll}.pail`;

export const CODE_ACTION_KINDS = [CodeActionKind.QuickFix, FIX_ALL];

export async function codeActions(
  analysis: Analysis,
  range: Range,
  { only, triggerKind }: Partial<CodeActionContext>,
  client: ClientCapabilities,
): Promise<CodeAction[]> {
  const { document, findings } = analysis;
  const wanted = (kind: string): boolean =>
    only?.some((asked) => asked === "" || `${kind}.`.startsWith(`${asked}.`)) ?? true;
  const change = (edits: TextEdit[]): WorkspaceEdit =>
    client.workspace?.workspaceEdit?.documentChanges
      ? { documentChanges: [{ textDocument: { uri: document.uri, version: document.version }, edits }] }
      : { changes: { [document.uri]: edits } };
  const quickFix = (finding: Finding, title: string, edits: readonly Edit[]): CodeAction => ({
    title,
    kind: CodeActionKind.QuickFix,
    diagnostics: [toDiagnostic(analysis, finding, client)],
    edit: change(edits.map(({ span, text }) => ({ range: toRange(document, span), newText: text }))),
  });

  const [start, end] = [document.offsetAt(range.start), document.offsetAt(range.end)];
  const here = wanted(CodeActionKind.QuickFix)
    ? findings.filter(({ span }) => span.start <= end && start <= span.end)
    : [];
  // Editors apply a preferred fix without showing it, so one that guesses is never preferred.
  const actions: CodeAction[] = here.flatMap(({ fix, ...finding }) =>
    fix ? [{ ...quickFix(finding, fix.title, fix.edits), isPreferred: fix.safe }] : [],
  );

  const safe = findings.filter(({ fix }) => fix?.safe);
  // Editors ask at each move of the cursor, and show no source action then.
  const idle = !only && triggerKind === CodeActionTriggerKind.Automatic;
  const kinds = [
    ...(safe.length > 1 && here.some(({ fix }) => fix?.safe) ? [CodeActionKind.QuickFix] : []),
    ...(safe.length > 0 && !idle && wanted(FIX_ALL) ? [FIX_ALL] : []),
  ];
  const edits =
    kinds.length > 0 ? editsTo(document, await fixFile(analysis.name, document.getText(), analysis.options)) : [];
  if (edits.length > 0)
    actions.push(...kinds.map((kind) => ({ title: "Apply all safe fixes", kind, edit: change(edits) })));

  for (const finding of here) {
    const edit = ignoreComment(analysis, finding);
    if (edit) actions.push(quickFix(finding, `Ignore ${finding.code} here`, [edit]));
  }
  return actions;
}

function ignoreComment(analysis: Analysis, { code, severity, span }: Finding): Edit | undefined {
  const place = regionAt(analysis, span.start);
  // Where the host folds or escapes line breaks, a comment could swallow the statement after it.
  if (severity === "error" || !place || place.region.offsets) return undefined;
  const { region, offset } = place;
  const item = spanning(itemsOf(region.syntax), offset);
  if (!item) return undefined;
  const start = region.span.start + item.span.start;
  const position = analysis.document.positionAt(start);
  const indent = analysis.document.getText({ start: { ...position, character: 0 }, end: position });
  if (indent.trim() !== "") return undefined;
  const text = `// pail-ignore ${code}${lineBreakOf(analysis.document.getText())}${indent.replace("\ufeff", "")}`;
  return { span: at(start), text };
}
