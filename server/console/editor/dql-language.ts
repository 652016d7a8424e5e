import type { MarkupContent, TextEdit } from "vscode-languageserver";
import { queryCompletion, queryHover, TOKEN } from "../../../lsp/dql.js";
import type { ClassifiedSpan } from "../../../lsp/semantic-tokens.js";
import { lintQuery } from "../../dql/lint.js";
import { bareAnalysis, EDITOR_CAPABILITIES, type Language } from "./language.js";
import { markdownElement } from "./markdown.js";

function classify(token: string, previous: string, next: string): ClassifiedSpan["type"] | undefined {
  if (/^\/[/*]/.test(token)) return "comment";
  if (token.startsWith('"')) return "string";
  if (/^\d/.test(token)) return "parameter";
  if (!/^\w/.test(token)) return undefined;
  if (previous === "" || previous === "|" || /^(?:and|or|xor|not|asc|desc|true|false|null)$/i.test(token))
    return "keyword";
  if (next === "(") return "function";
  return next === ":" ? "property" : undefined;
}

/** `fields` are offered wherever an expression can stand, and `tables` after `fetch`. */
export function dqlLanguage(tables: readonly string[], fields: readonly string[]): Language {
  return {
    highlight(text) {
      const spans: ClassifiedSpan[] = [];
      let previous = "";
      for (const { 0: token, index: start } of text.matchAll(TOKEN)) {
        const end = start + token.length;
        const type = classify(token, previous, text.charAt(end));
        if (type) spans.push({ span: { start, end }, type });
        if (type !== "comment") previous = token;
      }
      return spans;
    },

    async lint(text) {
      if (text.trim() === "") return [];
      // The warnings are shown with the query's result.
      const errors = lintQuery(text, { allowVariables: false }).filter(({ severity }) => severity === "error");
      return errors.map((finding) => ({ ...finding, fixes: [] }));
    },

    async complete(text, offset, isExplicit) {
      const before = text.slice(0, offset);
      if (!isExplicit && !/(?:^|[^\w.])[a-z_][\w.]*$|(?:\||\bfetch) $/i.test(before.slice(-200))) return undefined;
      const analysis = bareAnalysis("query", text);
      const { document } = analysis;
      const items = queryCompletion(analysis, document.positionAt(offset), EDITOR_CAPABILITIES);
      const range = (items[0]?.textEdit as TextEdit | undefined)?.range;
      if (!range) return undefined;
      const span = { start: document.offsetAt(range.start), end: document.offsetAt(range.end) };
      const beforeWord = text.slice(0, span.start).trimEnd();
      if (/\bfetch$/i.test(beforeWord)) return { span, options: tables.map((label) => ({ label, detail: "table" })) };
      const expectsCommand = beforeWord === "" || beforeWord.endsWith("|");
      const options = [
        ...(expectsCommand ? [] : fields.map((label) => ({ label, detail: "field", boost: 1 }))),
        ...items.map(({ label, documentation }) => ({
          label,
          info: documentation ? () => markdownElement((documentation as MarkupContent).value) : undefined,
        })),
      ];
      return { span, options };
    },

    async explain(text, offset) {
      const analysis = bareAnalysis("query", text);
      const found = queryHover(analysis, analysis.document.positionAt(offset), EDITOR_CAPABILITIES);
      return (found?.contents as MarkupContent | undefined)?.value;
    },
  };
}
