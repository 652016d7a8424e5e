/** Resolves one binding: its policy, its boundaries and its parameters. */
import { PailError, quoted } from "../../core/errors.js";
import { requiredParameters } from "../../policy/access/bind.js";
import { fillCondition, parameterNamesIn } from "../../policy/access/fill.js";
import { didYouMean } from "../../policy/lint/message-text.js";
import { EMPTY_SUBJECT } from "../../policy/lint/values.js";
import type { ParsedBoundary, ParsedPolicy } from "../../policy/syntax/ast.js";
import type { AccountBinding, UnknownPart } from "./account.js";
import type { BindingDeclaration, BindingSetDeclaration } from "./declarations.js";
import { whyUnknown } from "./mapped-text.js";
import type { ResolveContext } from "./resolve-context.js";
import { HAS_ERROR, type ResolvedTexts } from "./resolve-texts.js";
import { knownText, type SourceLocation, type UnknownValue } from "./source-text.js";

type BoundTexts = Pick<AccountBinding, "policy" | "boundaries">;

export function resolveBinding(
  context: ResolveContext,
  texts: { policies: ResolvedTexts<ParsedPolicy>; boundaries: ResolvedTexts<ParsedBoundary> },
  set: BindingSetDeclaration,
  declaration: BindingDeclaration,
): AccountBinding {
  const policy = texts.policies.find(declaration.policy);
  const boundaries = declaration.boundaries.map((reference) => ({
    ...texts.boundaries.find(reference),
    location: reference.location,
  }));
  const { parameters, unknownParts } = resolveParameters(context, { policy, boundaries }, declaration, set.id);
  const dependsOn = [...[policy, ...boundaries].flatMap(({ unknown }) => unknown ?? []), ...unknownParts];
  return { policy, boundaries, parameters, level: set.level, location: declaration.policy.location, dependsOn };
}

/** Returns the parameters that are known and valid, and an unknown part for each other one that is needed. */
function resolveParameters(
  context: ResolveContext,
  texts: BoundTexts,
  declaration: BindingDeclaration,
  setId: string,
): { parameters: Record<string, string>; unknownParts: UnknownPart[] } {
  const { location } = declaration.policy;
  const required = requiredParameters(texts);
  const given = new Map(Object.entries(declaration.parameters));
  const subject = `${quoted(texts.policy.name)}${texts.boundaries.length > 0 ? ", with its boundaries," : ""}`;
  const parameters = new Map<string, string>();
  const unknownParts: UnknownPart[] = [];
  const locationOf = (name: string): SourceLocation =>
    given.get(name)?.find(({ sensitive }) => !sensitive)?.location ?? location;

  for (const name of required) {
    const addUnknown = (why: UnknownValue, isReported = false, place = location): void => {
      const identity = why.identity && `${name}=${why.identity}`;
      const part = { kind: "binding" as const, name: `${texts.policy.name} in ${setId}`, location: place, isReported };
      unknownParts.push(context.addUnknown(part, { ...why, identity }));
    };
    const pieces = given.get(name);
    const value = pieces && knownText(pieces);
    const why = pieces ? whyUnknown(pieces) : declaration.unknownParameters;
    const problem = value === undefined ? undefined : parameterProblem(texts, name, value);
    if (why) {
      addUnknown({ ...why, reason: `The parameter ${quoted(name)} is unknown. ${why.reason}` });
    } else if (value === undefined) {
      const message = `${subject} needs the parameter ${quoted(name)}, which this binding does not give.`;
      const place = declaration.parametersLocation ?? location;
      context.report("missing-parameter", "warning", place, message);
      const reason = `The parameter ${quoted(name)} is missing.`;
      addUnknown({ reason, remedy: "Give it in the binding.", identity: "missing" }, true, place);
    } else if (problem) {
      context.report("invalid-parameter", "error", locationOf(name), problem);
      addUnknown({ ...HAS_ERROR, identity: `invalid ${value}` }, true);
    } else {
      parameters.set(name, value);
    }
  }

  // A text that is opaque may use any parameter.
  if ([texts.policy, ...texts.boundaries].every(({ isOpaque }) => !isOpaque)) {
    const missing = required.filter((name) => !given.has(name));
    for (const name of [...given.keys()].filter((name) => !required.includes(name))) {
      const { advice } = didYouMean({ text: name, span: location.span }, missing);
      const message = `${subject} has no parameter ${quoted(name)}.${advice || " Remove it."}`;
      context.report("unused-parameter", "warning", locationOf(name), message);
    }
  } else {
    // The values cannot be filled in, but `pail diff` has to notice when one of them changes.
    for (const [name, pieces] of given) {
      const why = whyUnknown(pieces);
      if (required.includes(name)) continue;
      if (why) unknownParts.push(context.addUnknown({ kind: "binding", name: `${name} in ${setId}`, location }, why));
      else parameters.set(name, knownText(pieces) ?? "");
    }
    if (declaration.unknownParameters)
      unknownParts.push(context.addUnknown({ kind: "binding", name: setId, location }, declaration.unknownParameters));
  }
  return { parameters: Object.fromEntries(parameters), unknownParts };
}

/** Says why a value is not valid in one of the places where the parameter is used, or returns undefined. */
function parameterProblem({ policy, boundaries }: BoundTexts, name: string, value: string): string | undefined {
  const conditions = [...policy.syntax.statements, ...boundaries.map(({ syntax }) => syntax)].flatMap(
    ({ conditions }) => conditions,
  );
  if (value === "") return `The parameter ${quoted(name)} is empty.`;
  for (const condition of conditions) {
    // A value that has another placeholder too cannot be judged by this parameter alone.
    const values = condition.values.filter(({ parts }) =>
      parts.every((part) => part.kind === "text" || (part.kind === "parameter" && part.name === name)),
    );
    const use = { ...condition, values };
    if (!condition.operator || parameterNamesIn([use]).length === 0) continue;
    try {
      fillCondition(use, { [name]: value }, EMPTY_SUBJECT);
    } catch (error) {
      if (!(error instanceof PailError)) throw error;
      return error.message;
    }
  }
  return undefined;
}
