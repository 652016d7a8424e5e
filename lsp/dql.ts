/** Completion and hover in DQL files, from the same entries that the engine runs. */
import {
  type ClientCapabilities,
  type CompletionItem,
  CompletionItemKind,
  type Hover,
  type Position,
} from "vscode-languageserver";
import { findSignature } from "../server/dql/check/signatures.js";
import type { CommandDefinition } from "../server/dql/commands/command.js";
import { COMMANDS } from "../server/dql/commands/registry.js";
import { SPECIAL_FUNCTIONS } from "../server/dql/expressions/special-functions.js";
import type { Signature } from "../server/dql/functions/definition.js";
import { signatureText } from "../server/dql/functions/notation.js";
import { AGGREGATE_FUNCTIONS, SCALAR_FUNCTIONS } from "../server/dql/functions/registry.js";
import { type DocumentAnalysis, toRange } from "./analysis.js";
import { toMarkupContent } from "./client-support.js";
import { inlineCode, joinAsList, paragraphs } from "./markdown.js";

/** A comment, a string, a name or one other character. Unlike the query's own lexer, this accepts unfinished text. */
export const TOKEN =
  /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|"""[\s\S]*?(?:"""|$)|"(?:[^"\\\n]|\\.)*"?|`(?:[^`\\\n]|\\.)*`?|[\w$][\w.]*|\S/g;
const AGGREGATING_COMMANDS = ["summarize", "makeTimeseries", "timeseries"];

/** What is open at the cursor: the whole query, a subquery, a call, or other brackets. */
interface Nesting {
  /** Whether a command comes next, and if so, whether it is the first of its query. */
  expects?: "first command" | "command";
  command?: CommandDefinition;
  call?: Signature;
}

function findCommand(name: string): CommandDefinition | undefined {
  return COMMANDS.find((command) => command.name.toLowerCase() === name.toLowerCase());
}

/** Describes the place of the cursor, and the name that it is on. It returns undefined in a string or a comment. */
function cursorAt(text: string, offset: number): (Nesting & { start: number; end: number }) | undefined {
  const outer: Nesting[] = [];
  let nesting: Nesting = { expects: "first command" };
  let previous = "";
  for (const { 0: token, index: start } of text.matchAll(TOKEN)) {
    const end = start + token.length;
    if (/^\w/.test(token) && start <= offset && offset <= end) return { ...nesting, start, end };
    if (start >= offset) break;
    if (offset < end || (offset === end && /^(?:\/\/|["`$])/.test(token))) return undefined;
    if (/^\/[/*]/.test(token)) continue;
    if (token === "|") nesting = { expects: "command" };
    else if ("([{".includes(token)) {
      outer.push(nesting);
      // A bracket directly after a value is an index, and any other opens a subquery.
      const isSubquery = token === "[" && (!/[\w)\]`]/.test(text.charAt(start - 1)) || findCommand(previous));
      nesting = isSubquery
        ? { expects: "first command" }
        : { command: nesting.command, call: token === "(" ? findSignature(previous) : undefined };
    } else if (")]}".includes(token)) nesting = outer.pop() ?? nesting;
    else if (nesting.expects) nesting = { command: findCommand(token) };
    previous = token;
  }
  return { ...nesting, start: offset, end: offset };
}

function describeCommand({ description, options }: CommandDefinition): string {
  return paragraphs(
    description,
    options.length > 0 &&
      `It takes ${joinAsList(
        options.map((option) => inlineCode(`${option}:`)),
        "and",
      )}.`,
  );
}

function describeFunction(signature: Signature): string {
  return paragraphs(inlineCode(signatureText(signature)), signature.description);
}

export function queryCompletion(
  { document }: DocumentAnalysis,
  position: Position,
  client: ClientCapabilities,
): CompletionItem[] {
  const cursor = cursorAt(document.getText(), document.offsetAt(position));
  if (!cursor) return [];
  const { expects, command, call } = cursor;
  const item = (label: string, kind: CompletionItemKind, markdown?: string): CompletionItem => ({
    label,
    kind,
    textEdit: { range: toRange(document, cursor), newText: label },
    documentation:
      markdown && toMarkupContent(markdown, client.textDocument?.completion?.completionItem?.documentationFormat),
  });
  if (expects)
    return COMMANDS.filter(({ starts = false }) => starts === (expects === "first command")).map((entry) =>
      item(entry.name, CompletionItemKind.Keyword, describeCommand(entry)),
    );
  const options =
    call?.parameters.filter(({ optional, repeated }) => optional && !repeated).map(({ name }) => name) ??
    command?.options ??
    [];
  const aggregates = AGGREGATING_COMMANDS.includes(command?.name ?? "") ? AGGREGATE_FUNCTIONS : [];
  return [
    ...options.map((name) => item(`${name}:`, CompletionItemKind.Property)),
    ...[...aggregates, ...SCALAR_FUNCTIONS, ...SPECIAL_FUNCTIONS].map((entry) =>
      item(entry.name, CompletionItemKind.Function, describeFunction(entry)),
    ),
  ];
}

export function queryHover(
  { document }: DocumentAnalysis,
  position: Position,
  client: ClientCapabilities,
): Hover | null {
  const text = document.getText();
  const cursor = cursorAt(text, document.offsetAt(position));
  if (!cursor) return null;
  const name = text.slice(cursor.start, cursor.end);
  const command = cursor.expects ? findCommand(name) : undefined;
  const signature = /^\s*\(/.test(text.slice(cursor.end)) ? findSignature(name) : undefined;
  const markdown = command ? describeCommand(command) : signature && describeFunction(signature);
  if (!markdown) return null;
  return {
    contents: toMarkupContent(markdown, client.textDocument?.hover?.contentFormat),
    range: toRange(document, cursor),
  };
}
