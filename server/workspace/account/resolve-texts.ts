/** Parses the policies and boundaries of an account, and finds the one that a reference means. */
import { quoted } from "../../core/errors.js";
import { type ParsedPredefinedPolicy, predefinedPolicy } from "../../policy/analysis/access-model.js";
import { GRAIL_POLICY_SCOPES } from "../../policy/catalog/grail-policies.js";
import { type LintOptions, type LintResult, lintBoundary, lintPolicy } from "../../policy/lint/lint.js";
import { didYouMean, formatList } from "../../policy/lint/message-text.js";
import type { ParsedBoundary, ParsedPolicy } from "../../policy/syntax/ast.js";
import { hasErrors } from "../../policy/syntax/finding.js";
import type { AccountText } from "./account.js";
import type { Reference, TextDeclaration } from "./declarations.js";
import { MappedText, whyUnknown } from "./mapped-text.js";
import { DeclarationIndex, type ResolveContext } from "./resolve-context.js";
import type { SourceLocation, UnknownValue } from "./source-text.js";

export interface ResolvedTexts<Syntax extends ParsedPolicy | ParsedBoundary> {
  declared: AccountText<Syntax>[];
  /** Returns the text that a reference means. If there is none to be had, it returns an opaque one. */
  find(reference: Reference): AccountText<Syntax>;
}

export const HAS_ERROR: UnknownValue = {
  reason: "It has an error.",
  remedy: "Fix the error that `pail check` reports.",
  identity: "error",
};

/** `supplied` are the texts that a pail.yaml gives for policies which are kept elsewhere. */
export function resolvePolicies(
  context: ResolveContext,
  declarations: readonly TextDeclaration[],
  supplied: readonly AccountText<ParsedPolicy>[],
): ResolvedTexts<ParsedPolicy> {
  return resolveTexts(context, "policy", declarations, lintPolicy, (name, location) => {
    const predefined = predefinedPolicy(name, "grail");
    const given = supplied.find((policy) => policy.name === name || policy.name === predefined?.name);
    return given ?? (predefined && defaultPolicyText(context, predefined, location));
  });
}

/** Converts a predefined policy, and records it as unknown if Pail does not have its statements. */
export function defaultPolicyText(
  context: ResolveContext,
  { unknown, ...policy }: ParsedPredefinedPolicy,
  location: SourceLocation,
): AccountText<ParsedPolicy> {
  if (!unknown) return policy;
  const scope = GRAIL_POLICY_SCOPES.get(policy.name);
  const assumption = scope
    ? ` It assumes that they allow at most ${formatList(scope.map((prefix) => `${prefix}*`))}.`
    : "";
  const reason = `Pail does not have the statements of this default policy of Dynatrace.${assumption}`;
  const why = { ...keptElsewhere("policy", policy.name), reason };
  const part = context.addUnknown({ kind: "policy", name: policy.name, location }, why);
  return { ...policy, unknown: part, isOpaque: true, onlyAllows: true, scope };
}

export function resolveBoundaries(
  context: ResolveContext,
  declarations: readonly TextDeclaration[],
  supplied: readonly AccountText<ParsedBoundary>[],
): ResolvedTexts<ParsedBoundary> {
  return resolveTexts(context, "boundary", declarations, lintBoundary, (name) =>
    supplied.find((boundary) => boundary.name === name),
  );
}

/** Says why a policy or boundary that the files only name cannot be examined. */
function keptElsewhere(kind: "policy" | "boundary", name: string): UnknownValue {
  return {
    reason: "Its text is not in these files.",
    remedy: `Save the text in a .${kind} file, and list that file with this name under \`${kind === "policy" ? "policies" : "boundaries"}\` in a pail.yaml beside the account.`,
    identity: `${kind} ${name}`,
  };
}

/** Reports a reference to an id that nothing declares. */
export function reportDanglingReference(
  context: ResolveContext,
  kind: string,
  { id, location }: Extract<Reference, { kind: "id" }>,
  knownIds: Iterable<string>,
): UnknownValue {
  const { advice } = didYouMean({ text: id, span: location.span }, knownIds, quoted);
  context.report("unknown-name", "error", location, `The account has no ${kind} with the id ${quoted(id)}.${advice}`);
  return { reason: "Nothing declares it.", remedy: "Correct the reference, or declare it.", identity: `missing ${id}` };
}

function resolveTexts<Syntax extends ParsedPolicy | ParsedBoundary>(
  context: ResolveContext,
  kind: Syntax["kind"],
  declarations: readonly TextDeclaration[],
  lint: (text: string, options?: LintOptions) => LintResult<Syntax>,
  findElsewhere: (name: string, location: SourceLocation) => AccountText<Syntax> | undefined,
): ResolvedTexts<Syntax> {
  const { catalog } = context;
  const index = DeclarationIndex.of(context, kind, declarations, ({ text, location }, name): AccountText<Syntax> => {
    const source = new MappedText(text, location);
    const { syntax, findings } = lint(source.text, { catalog, target: "grail", template: source.isTemplate });
    const hasError = hasErrors(findings);
    const why = whyUnknown(text) ?? (hasError ? HAS_ERROR : undefined);
    const unknown = why && context.addUnknown({ kind, name, location, isReported: why === HAS_ERROR }, why);
    return { name, syntax, source, unknown, isOpaque: hasError || syntax.templated || hasUnknownInComment(syntax) };
  });
  const emptySyntax = lint("").syntax;
  const foundElsewhere = new Map<string, AccountText<Syntax>>();

  function find(reference: Reference): AccountText<Syntax> {
    const { location } = reference;
    const opaque = (name: string, why: UnknownValue, isReported = false): AccountText<Syntax> => ({
      name,
      syntax: emptySyntax,
      isOpaque: true,
      unknown: context.addUnknown({ kind, name, location, isReported }, why),
    });
    if (reference.kind === "unknown") return opaque("(unknown)", reference.unknown);
    if (reference.kind === "id") {
      const declared = index.byId.get(reference.id);
      return (
        declared ?? opaque(reference.id, reportDanglingReference(context, kind, reference, index.byId.keys()), true)
      );
    }
    const name = reference.kind === "name" ? reference.name : reference.uuid;
    const declared = (reference.kind === "name" ? index.byName : index.byId).get(name);
    if (declared) return declared;
    const found = foundElsewhere.get(name) ?? findElsewhere(name, location) ?? opaque(name, keptElsewhere(kind, name));
    foundElsewhere.set(name, found);
    return found;
  }
  return { declared: index.values, find };
}

/** An unknown part of a comment may hold a line break, and so end the comment and add statements. */
function hasUnknownInComment({ comments }: ParsedPolicy | ParsedBoundary): boolean {
  return comments.some(({ text }) => text.includes("${…}"));
}
