/** Implements "go to definition" and "find references" between pail.yaml and its policies and boundaries. */
import type { Location, Position } from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import type { Condition, ConditionValue, Operator, ParsedBoundary, ParsedPolicy } from "../server/policy/syntax/ast.js";
import type { TextSpan } from "../server/policy/syntax/span.js";
import { toFileSpan } from "../server/workspace/region.js";
import { type NameKind, type NameOccurrence, WORKSPACE_FILE } from "../server/workspace/workspace.js";
import { allConditions, type DocumentAnalysis, findAtOffset, regionAt, toRange } from "./analysis.js";
import { conditionMatcher } from "./condition-matcher.js";
import type { Project } from "./project.js";
import { knownNames, NAME_KIND_BY_ATTRIBUTE } from "./workspace-names.js";

/** What the cursor is on. There can be several names, because a prefix or a pattern stands for all that it matches. */
interface NameTarget {
  kind: NameKind;
  names: readonly string[];
}

/** Navigation ignores negation, because `!= "a"` refers to `a` just as `= "a"` does. */
const POSITIVE_OPERATORS: Partial<Record<Operator, Operator>> = {
  "!=": "=",
  "NOT IN": "IN",
  "NOT STARTSWITH": "STARTSWITH",
};

export function definition(analysis: DocumentAnalysis, position: Position): Location[] {
  const { project } = analysis;
  if (!project) return [];
  const offset = analysis.document.offsetAt(position);
  // A parameter is defined by the bindings that fill it.
  if (valueAt(analysis, offset)?.value.parts.some(({ kind }) => kind === "parameter"))
    return pailYamlLocations(project, referencesToFile(analysis));
  const mentions = occurrencesInPailYaml(project, targetAt(analysis, project, offset));
  const files = new Set(mentions.flatMap(({ file }) => file ?? []));
  const start = { line: 0, character: 0 };
  if (files.size > 0) return [...files].map((file) => ({ uri: project.fileUri(file), range: { start, end: start } }));
  return pailYamlLocations(
    project,
    mentions.filter(({ isDeclaration: declares }) => declares),
  );
}

/** Finds the uses of the name at the cursor. If the cursor is not on a name, finds the bindings that use this file. */
export function references(analysis: DocumentAnalysis, position: Position, includeDeclaration: boolean): Location[] {
  const { project, document } = analysis;
  if (!project) return [];
  const target = targetAt(analysis, project, document.offsetAt(position));
  if (!target) return pailYamlLocations(project, referencesToFile(analysis));
  const mentions = occurrencesInPailYaml(project, target).filter(
    ({ isDeclaration: declares }) => includeDeclaration || !declares,
  );
  const otherFiles = [...project.workspace.policies, ...project.workspace.boundaries].filter(
    ({ file }) => file !== analysis.file,
  );
  const usesInDocument = analysis.regions.flatMap((region) =>
    findUses(region.syntax, target).map((span) => toFileSpan(region, span)),
  );
  return [
    ...pailYamlLocations(project, mentions),
    ...toLocations(document.uri, document.getText(), usesInDocument),
    ...otherFiles.flatMap(({ file, syntax }) =>
      toLocations(project.fileUri(file), syntax.text, findUses(syntax, target)),
    ),
  ];
}

function targetAt(analysis: DocumentAnalysis, { workspace }: Project, offset: number): NameTarget | undefined {
  if (analysis.kind === "workspace") {
    const mention = findAtOffset(workspace.mentions, offset);
    return mention && { kind: mention.kind, names: [mention.name] };
  }
  const found = valueAt(analysis, offset);
  const kind = found && NAME_KIND_BY_ATTRIBUTE.get(found.condition.attribute.text);
  if (!found || !kind) return undefined;
  return { kind, names: knownNames(kind, workspace).filter(valueMatcher(found.condition, found.value)) };
}

function valueAt(
  analysis: DocumentAnalysis,
  fileOffset: number,
): { condition: Condition; value: ConditionValue } | undefined {
  const location = regionAt(analysis, fileOffset);
  const condition = location && findAtOffset(allConditions(location.region.syntax), location.offset);
  const value = location && condition && findAtOffset(condition.values, location.offset);
  return condition && value && { condition, value };
}

/** Returns a function that tells whether one value of a condition refers to a given name. */
function valueMatcher(condition: Condition, value: ConditionValue): (name: string) => boolean {
  const operator = condition.operator && {
    ...condition.operator,
    kind: POSITIVE_OPERATORS[condition.operator.kind] ?? condition.operator.kind,
  };
  return conditionMatcher({ ...condition, operator, values: [value] }) ?? (() => false);
}

function findUses(syntax: ParsedPolicy | ParsedBoundary, { kind, names }: NameTarget): TextSpan[] {
  return allConditions(syntax)
    .filter(({ attribute }) => NAME_KIND_BY_ATTRIBUTE.get(attribute.text) === kind)
    .flatMap((condition) => condition.values.filter((value) => names.some(valueMatcher(condition, value))))
    .map(({ span }) => span);
}

function occurrencesInPailYaml({ workspace }: Project, target: NameTarget | undefined): NameOccurrence[] {
  return workspace.mentions.filter(({ kind, name }) => kind === target?.kind && target.names.includes(name));
}

function referencesToFile({ project, file }: DocumentAnalysis): NameOccurrence[] {
  return project?.workspace.mentions.filter((mention) => mention.file === file && !mention.isDeclaration) ?? [];
}

function pailYamlLocations({ workspace, fileUri }: Project, mentions: readonly NameOccurrence[]): Location[] {
  const spans = mentions.map(({ span }) => span).sort((a, b) => a.start - b.start);
  return toLocations(fileUri(WORKSPACE_FILE), workspace.text, spans);
}

function toLocations(uri: string, text: string, spans: readonly TextSpan[]): Location[] {
  const document = TextDocument.create(uri, "", 0, text);
  return spans.map((span) => ({ uri, range: toRange(document, span) }));
}
