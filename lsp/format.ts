import type { TextEdit } from "vscode-languageserver";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { formatBoundary, formatPolicy } from "../server/policy/syntax/format.js";
import { type DocumentAnalysis, toRange, wholeFileRegion } from "./analysis.js";

/**
 * Formats a policy or boundary file. The client's tab size is ignored, so that the result passes `pail fmt --check`.
 */
export function formatDocument(analysis: DocumentAnalysis): TextEdit[] | null {
  const region = wholeFileRegion(analysis);
  if (!region) return null;
  const print = region.kind === "policy" ? formatPolicy : formatBoundary;
  return diffAsEdits(analysis.document, print(region.text, { template: region.template }));
}

/**
 * Returns the edit that turns the document into `text`. It replaces whole lines, from the first that differs to the
 * last, so that it never splits a surrogate pair or a CRLF.
 */
export function diffAsEdits(document: TextDocument, text: string): TextEdit[] {
  if (document.getText() === text) return [];
  const [oldLines, newLines] = [splitKeepingLineBreaks(document.getText()), splitKeepingLineBreaks(text)];
  const maxCommon = Math.min(oldLines.length, newLines.length);
  let commonPrefix = 0;
  while (commonPrefix < maxCommon && oldLines[commonPrefix] === newLines[commonPrefix]) commonPrefix++;
  let commonSuffix = 0;
  while (commonPrefix + commonSuffix < maxCommon && oldLines.at(-1 - commonSuffix) === newLines.at(-1 - commonSuffix))
    commonSuffix++;
  const span = {
    start: oldLines.slice(0, commonPrefix).join("").length,
    end: oldLines.slice(0, oldLines.length - commonSuffix).join("").length,
  };
  return [
    { range: toRange(document, span), newText: newLines.slice(commonPrefix, newLines.length - commonSuffix).join("") },
  ];
}

function splitKeepingLineBreaks(text: string): string[] {
  return text.split(/(?<=\n|\r(?!\n))/);
}
