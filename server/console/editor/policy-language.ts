import type { Completion } from "@codemirror/autocomplete";
import { CodeActionKind, type MarkupContent } from "vscode-languageserver";
import { type DocumentAnalysis, toRange } from "../../../lsp/analysis.js";
import { codeActions } from "../../../lsp/code-actions.js";
import { proposalsInPolicy, TRIGGER_CHARACTERS } from "../../../lsp/completion/policy.js";
import { CURSOR, type Proposal } from "../../../lsp/completion/proposal.js";
import type { LiveValues } from "../../../lsp/completion/values.js";
import { hover } from "../../../lsp/hover.js";
import { classifySyntax } from "../../../lsp/semantic-tokens.js";
import type { WorkspaceContext } from "../../policy/lint/rule.js";
import type { Finding } from "../../policy/syntax/finding.js";
import { parseBoundary, parsePolicy } from "../../policy/syntax/parser.js";
import { lintFile } from "../../workspace/lint/lint-file.js";
import { bareAnalysis, EDITOR_CAPABILITIES, type Language, type Problem } from "./language.js";
import { markdownElement } from "./markdown.js";

export interface PolicyLanguageOptions {
  kind: "policy" | "boundary";
  /** The rest of the server's set-up, for the rules that look beyond one text. */
  workspaceContext: WorkspaceContext | undefined;
  buckets: ReturnType<LiveValues["buckets"]>;
  names: LiveValues["names"];
  loadValues(table: string, field: string): Promise<ReturnType<LiveValues["values"]>>;
}

/** Completion does not wait longer than this for a field's values. They are there at the next keystroke. */
const VALUES_WAIT_MILLISECONDS = 1000;
/** Working out fixes takes time, so a text with very many findings gets them only for the first. */
const MAX_FINDINGS_WITH_FIXES = 30;

export function policyLanguage({
  kind,
  workspaceContext,
  buckets,
  names,
  loadValues,
}: PolicyLanguageOptions): Language {
  const loadedValues = new Map<string, ReturnType<LiveValues["values"]>>();
  const pendingValues = new Set<Promise<unknown>>();
  const live: LiveValues = {
    buckets: () => buckets,
    names,
    values(table, field) {
      const key = `${table} ${field}`;
      if (!loadedValues.has(key)) {
        loadedValues.set(key, []);
        // A user who may edit policies may still be unable to read the table. They then get no values.
        const request: Promise<unknown> = loadValues(table, field)
          .then(
            (values) => loadedValues.set(key, values),
            () => undefined,
          )
          .finally(() => pendingValues.delete(request));
        pendingValues.add(request);
      }
      return loadedValues.get(key) ?? [];
    },
  };

  async function analyze(text: string): Promise<DocumentAnalysis> {
    const options = { kind, workspaceContext };
    return { ...bareAnalysis(kind, text), options, ...(await lintFile(kind, text, options)) };
  }

  return {
    highlight: (text) => classifySyntax(kind === "policy" ? parsePolicy(text) : parseBoundary(text)),

    async lint(text) {
      const analysis = await analyze(text);
      return Promise.all(
        analysis.findings.map(async (finding, index) => ({
          ...finding,
          fixes: index < MAX_FINDINGS_WITH_FIXES ? await fixesFor(analysis, finding) : [],
        })),
      );
    },

    async complete(text, offset, isExplicit) {
      const typed = text.charAt(offset - 1);
      if (!isExplicit && !/[\w.-]/.test(typed) && !TRIGGER_CHARACTERS.includes(typed)) return undefined;
      const analysis = await analyze(text);
      const propose = () =>
        proposalsInPolicy(analysis, offset, !isExplicit && typed === " ", EDITOR_CAPABILITIES, live);
      // The first call starts the requests for any values that are missing.
      let found = propose();
      if (pendingValues.size > 0) {
        const timeout = new Promise((resolve) => setTimeout(resolve, VALUES_WAIT_MILLISECONDS));
        await Promise.race([Promise.all(pendingValues), timeout]);
        found = propose();
      }
      return found && { span: found.span, options: found.proposals.map(toCompletion) };
    },

    async explain(text, offset) {
      const analysis = await analyze(text);
      const found = hover(analysis, analysis.document.positionAt(offset), EDITOR_CAPABILITIES);
      return (found?.contents as MarkupContent | undefined)?.value;
    },
  };
}

async function fixesFor(analysis: DocumentAnalysis, finding: Finding): Promise<Problem["fixes"]> {
  const { document } = analysis;
  const context = { only: [CodeActionKind.QuickFix] };
  const actions = await codeActions({ ...analysis, findings: [finding] }, toRange(document, finding.span), context, {});
  return actions.map(({ title, edit }) => ({
    title,
    edits: (edit?.changes?.[document.uri] ?? []).map(({ range, newText }) => ({
      span: { start: document.offsetAt(range.start), end: document.offsetAt(range.end) },
      text: newText,
    })),
  }));
}

function toCompletion({ label, text = label, detail, documentation }: Proposal, index: number): Completion {
  const insert = text.replace(CURSOR, "");
  return {
    label,
    detail,
    sortText: String(index).padStart(4, "0"),
    info: documentation ? () => markdownElement(documentation) : undefined,
    apply(view, _, from, to) {
      const anchor = from + (text.includes(CURSOR) ? text.indexOf(CURSOR) : insert.length);
      view.dispatch({ changes: { from, to, insert }, selection: { anchor }, userEvent: "input.complete" });
    },
  };
}
