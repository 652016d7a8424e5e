/** Go to definition and find references, between pail.yaml and the policies and boundaries beside it. */
import type { Location, Position } from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import type { Boundary, Condition, Operator, Policy, Value } from "../server/policy/syntax/ast.js";
import type { Span } from "../server/policy/syntax/span.js";
import { toFileSpan } from "../server/workspace/hosts/region.js";
import { type Mention, type NameKind, WORKSPACE_FILE } from "../server/workspace/workspace.js";
import { type Analysis, conditionsOf, regionAt, spanning, toRange } from "./analysis.js";
import { matcherOf } from "./matching.js";
import { NAMED_BY, namesOf } from "./names.js";
import type { Project } from "./project.js";

/** A prefix or a pattern stands for several names. */
interface Target {
  kind: NameKind;
  names: readonly string[];
}

/** `!= "a"` names `a` too. */
const POSITIVE: Partial<Record<Operator, Operator>> = { "!=": "=", "NOT IN": "IN", "NOT STARTSWITH": "STARTSWITH" };

export function definition(analysis: Analysis, position: Position): Location[] {
  const { project } = analysis;
  if (!project) return [];
  const offset = analysis.document.offsetAt(position);
  // A parameter is defined by the bindings that fill it.
  if (valueAt(analysis, offset)?.value.parts.some(({ kind }) => kind === "parameter"))
    return inWorkspace(project, usesOfFile(analysis));
  const mentions = mentionsOf(project, targetAt(analysis, project, offset));
  const files = new Set(mentions.flatMap(({ file }) => file ?? []));
  const start = { line: 0, character: 0 };
  if (files.size > 0) return [...files].map((file) => ({ uri: project.uriOf(file), range: { start, end: start } }));
  return inWorkspace(
    project,
    mentions.filter(({ declares }) => declares),
  );
}

/** Away from any name, a policy's references are the bindings that use its file. */
export function references(analysis: Analysis, position: Position, includeDeclaration: boolean): Location[] {
  const { project, document } = analysis;
  if (!project) return [];
  const target = targetAt(analysis, project, document.offsetAt(position));
  if (!target) return inWorkspace(project, usesOfFile(analysis));
  const mentions = mentionsOf(project, target).filter(({ declares }) => includeDeclaration || !declares);
  const others = [...project.workspace.policies, ...project.workspace.boundaries].filter(
    ({ file }) => file !== analysis.file,
  );
  const here = analysis.regions.flatMap((region) =>
    usesIn(region.syntax, target).map((span) => toFileSpan(region, span)),
  );
  return [
    ...inWorkspace(project, mentions),
    ...locations(document.uri, document.getText(), here),
    ...others.flatMap(({ file, syntax }) => locations(project.uriOf(file), syntax.text, usesIn(syntax, target))),
  ];
}

function targetAt(analysis: Analysis, { workspace }: Project, offset: number): Target | undefined {
  if (analysis.kind === "workspace") {
    const mention = spanning(workspace.mentions, offset);
    return mention && { kind: mention.kind, names: [mention.name] };
  }
  const found = valueAt(analysis, offset);
  const kind = found && NAMED_BY.get(found.condition.attribute.text);
  if (!found || !kind) return undefined;
  return { kind, names: namesOf(kind, workspace).filter(namer(found.condition, found.value)) };
}

function valueAt(analysis: Analysis, fileOffset: number): { condition: Condition; value: Value } | undefined {
  const place = regionAt(analysis, fileOffset);
  const condition = place && spanning(conditionsOf(place.region.syntax), place.offset);
  const value = place && condition && spanning(condition.values, place.offset);
  return condition && value && { condition, value };
}

function namer(condition: Condition, value: Value): (name: string) => boolean {
  const operator = condition.operator && {
    ...condition.operator,
    kind: POSITIVE[condition.operator.kind] ?? condition.operator.kind,
  };
  return matcherOf({ ...condition, operator, values: [value] }) ?? (() => false);
}

function usesIn(syntax: Policy | Boundary, { kind, names }: Target): Span[] {
  return conditionsOf(syntax)
    .filter(({ attribute }) => NAMED_BY.get(attribute.text) === kind)
    .flatMap((condition) => condition.values.filter((value) => names.some(namer(condition, value))))
    .map(({ span }) => span);
}

function mentionsOf({ workspace }: Project, target: Target | undefined): Mention[] {
  return workspace.mentions.filter(({ kind, name }) => kind === target?.kind && target.names.includes(name));
}

function usesOfFile({ project, file }: Analysis): Mention[] {
  return project?.workspace.mentions.filter((mention) => mention.file === file && !mention.declares) ?? [];
}

function inWorkspace({ workspace, uriOf }: Project, mentions: readonly Mention[]): Location[] {
  const spans = mentions.map(({ span }) => span).sort((a, b) => a.start - b.start);
  return locations(uriOf(WORKSPACE_FILE), workspace.text, spans);
}

function locations(uri: string, text: string, spans: readonly Span[]): Location[] {
  const document = TextDocument.create(uri, "", 0, text);
  return spans.map((span) => ({ uri, range: toRange(document, span) }));
}
