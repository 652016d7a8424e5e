import type { TextEdit } from "vscode-languageserver";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { formatBoundary, formatPolicy } from "../server/policy/syntax/format.js";
import { type Analysis, ownRegion, toRange } from "./analysis.js";

/** The client's tab size is not used: the editor and `pail fmt --check` must agree. */
export function format(analysis: Analysis): TextEdit[] | null {
  const region = ownRegion(analysis);
  if (!region) return null;
  const print = region.kind === "policy" ? formatPolicy : formatBoundary;
  return editsTo(analysis.document, print(region.text, { template: region.template }));
}

/** Replaces whole lines, from the first that differs to the last, so that no edit splits a character or a CRLF. */
export function editsTo(document: TextDocument, text: string): TextEdit[] {
  if (document.getText() === text) return [];
  const [old, fresh] = [linesOf(document.getText()), linesOf(text)];
  const most = Math.min(old.length, fresh.length);
  let head = 0;
  while (head < most && old[head] === fresh[head]) head++;
  let tail = 0;
  while (head + tail < most && old.at(-1 - tail) === fresh.at(-1 - tail)) tail++;
  const span = { start: old.slice(0, head).join("").length, end: old.slice(0, old.length - tail).join("").length };
  return [{ range: toRange(document, span), newText: fresh.slice(head, fresh.length - tail).join("") }];
}

function linesOf(text: string): string[] {
  return text.split(/(?<=\n|\r(?!\n))/);
}
