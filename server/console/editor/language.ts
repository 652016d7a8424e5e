/** What the editor needs to know about a language. Each one is a thin layer over the language server's features. */
import type { Completion } from "@codemirror/autocomplete";
import { useEffect, useState } from "preact/hooks";
import { TextDocument } from "vscode-languageserver-textdocument";
import type { DocumentAnalysis } from "../../../lsp/analysis.js";
import type { ClassifiedSpan } from "../../../lsp/semantic-tokens.js";
import { CATALOG } from "../../policy/catalog/catalog.js";
import type { Edit, Finding } from "../../policy/syntax/finding.js";
import type { TextSpan } from "../../policy/syntax/span.js";

export interface Problem extends Omit<Finding, "fix"> {
  fixes: { title: string; edits: Edit[] }[];
}

export interface Language {
  /** Returns the coloured parts of a text, in order. */
  highlight(text: string): ClassifiedSpan[];
  lint(text: string): Promise<Problem[]>;
  /** `isExplicit` is true if the user asked for completion, rather than just typed a character. */
  complete(
    text: string,
    offset: number,
    isExplicit: boolean,
  ): Promise<{ span: TextSpan; options: Completion[] } | undefined>;
  /** Returns an explanation of the word at an offset, in Markdown. */
  explain(text: string, offset: number): Promise<string | undefined>;
}

/** The capabilities that the editor declares to the language server's features. */
export const EDITOR_CAPABILITIES = {
  textDocument: {
    hover: { contentFormat: ["markdown" as const] },
    completion: { completionItem: { snippetSupport: true, documentationFormat: ["markdown" as const] } },
  },
};

/** An analysis that holds only the text. A language adds its syntax tree and its findings. */
export function bareAnalysis(kind: NonNullable<DocumentAnalysis["kind"]>, text: string): DocumentAnalysis {
  const document = TextDocument.create(kind, kind, 0, text);
  return { document, name: kind, kind, catalog: CATALOG, options: {}, regions: [], findings: [] };
}

/** The problems of one version of a text. Their spans mean nothing in any other version. */
export interface LintResult {
  text: string;
  problems: readonly Problem[];
}

const LINT_DELAY_MILLISECONDS = 200;

/** Lints a text once the user pauses. Until then, the result is that of an earlier version, or undefined. */
export function useLint(language: Language, text: string): LintResult | undefined {
  const [result, setResult] = useState<LintResult>();
  useEffect(() => {
    const timer = setTimeout(
      async () => setResult({ text, problems: await language.lint(text) }),
      LINT_DELAY_MILLISECONDS,
    );
    return () => clearTimeout(timer);
  }, [language, text]);
  return result;
}
