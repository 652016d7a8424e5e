/**
 * Compares two sets of bindings for every user who might hold them. The user's name and groups are not known, and
 * neither are the parameters of a policy file that is compared on its own.
 *
 * Unknown values are handled in two passes. For example, take this change to a condition:
 *
 *   storage:host.name = "${bindParam:team}"            before
 *   storage:host.name STARTSWITH "${bindParam:team}"   after
 *
 * 1. The parameter is replaced by a symbol. A host that equals a value also starts with it, so the solver proves that
 *    no access is lost, whatever the value is. It cannot prove that none is gained.
 * 2. Sample values are tried in turn. With `team` set to "some-team", the host "some-team-other" is gained.
 *
 * The verdict is `wider`. If no sample had shown a gain, it would have been `unknown`.
 */

import { PailError } from "../../../core/errors.js";
import type { Binding } from "../../access/bind.js";
import { parameterNamesIn } from "../../access/fill.js";
import type { Subject } from "../../access/grant.js";
import type { Catalog } from "../../catalog/catalog.js";
import type { Target } from "../../catalog/target.js";
import { VALUE_FORMATS } from "../../catalog/values.js";
import type { Condition, ValuePart } from "../../syntax/ast.js";
import { DEFAULT_ENVIRONMENT_ID } from "../access-model.js";
import { type AnalyzedAccess, buildAnalyzedAccess } from "../other-reading.js";
import { ENVIRONMENT_ID, GROUPS } from "../variables.js";
import { type AccessComparison, type ComparisonInput, compareAccess } from "./compare.js";
import type { ComparedStorage } from "./compared-storage.js";
import { isSelfContained } from "./self-contained.js";
import { symbolFor, withSymbolicParameters } from "./symbolic-parameters.js";

/** The bindings of one side, and the environment in which they apply. */
export interface BindingSet {
  /** A binding with no `parameters` at all stands for its policy with any values of the parameters. */
  bindings: readonly Binding[];
  catalog: Catalog;
  target?: Target;
  environmentId?: string;
}

interface CompareOptions {
  storage: ComparedStorage;
  now: number;
  alone: boolean | undefined;
  steps: number;
}

/** The most literal values from the policies themselves to try as samples. */
const MAX_LITERAL_SAMPLES = 12;

/** A sample for each attribute whose values must have a certain form. */
const VALID_SAMPLE_VALUES: Readonly<Record<string, string>> = {
  "global:date": "2100-01-01Z",
  "global:date-time": "2100-01-01T00:00:00Z",
  "global:time-of-day": "12:00Z",
  "global:week-day": "Wednesday",
  "storage:query-consumption": "ON_DEMAND",
};

export function compareBindings(
  before: BindingSet,
  after: BindingSet,
  memberOf: string[],
  options: CompareOptions,
): AccessComparison {
  const bindings = [...before.bindings, ...after.bindings];
  const alone =
    options.alone ?? (isSelfContained(before.bindings, before.target) && isSelfContained(after.bindings, after.target));
  const conditions = bindings.flatMap(allConditions);
  const parameterNames = parameterNamesIn(bindings.filter(hasUnknownParameters).flatMap(allConditions));
  const globals = globalPlaceholdersIn(bindings);
  const environmentIsUnknown = before.environmentId === undefined || after.environmentId === undefined;
  const fillsEnvironmentId = environmentIsUnknown && globals.has("levelId");

  function buildInput(
    subject: Subject,
    fillParameters: (binding: Binding) => Binding,
    isSymbolic: boolean,
  ): ComparisonInput {
    const buildSide = (bindingSet: BindingSet): AnalyzedAccess => {
      const environmentId = environmentIsUnknown ? subject.environmentId : (bindingSet.environmentId ?? "");
      const filled = bindingSet.bindings.map((binding) =>
        hasUnknownParameters(binding) ? fillParameters(binding) : binding,
      );
      return buildAnalyzedAccess({ ...subject, environmentId }, filled, bindingSet);
    };
    // Once a sample has been filled into a placeholder, the solver may no longer choose that attribute's value.
    const freeAttributes = [
      ...(isSymbolic || !globals.has("userGroup") ? [GROUPS.name] : []),
      ...(environmentIsUnknown && (isSymbolic || !fillsEnvironmentId) ? [ENVIRONMENT_ID.name] : []),
    ];
    return {
      before: buildSide(before),
      after: buildSide(after),
      storage: options.storage,
      assumptions: { alone, freeAttributes, memberOf },
    };
  }

  function* samples(): Generator<ComparisonInput> {
    const attributesWithPlaceholders = new Set(
      conditions.filter(hasPlaceholder).map(({ attribute }) => attribute.text),
    );
    const literalValues = conditions
      .filter((condition) => attributesWithPlaceholders.has(condition.attribute.text) && !hasPlaceholder(condition))
      .flatMap(({ values }) => values.map(({ text }) => text));
    // These cover parameters that are all equal, a list, a wildcard, and a value that a policy names elsewhere.
    const sampleTexts = ["same", "one,two", "any*", ...[...new Set(literalValues)].slice(0, MAX_LITERAL_SAMPLES)];
    // The first sample, for which `text` is undefined, gives each unknown a different value.
    for (const text of [undefined, ...sampleTexts]) {
      const parameters = Object.fromEntries(parameterNames.map((name) => [name, sampleValue(name, text, conditions)]));
      const groups = new Set(memberOf);
      if (text !== undefined || groups.size === 0) groups.add(text ?? "some-group");
      const subject = {
        name: text ?? "some-user",
        groups: [...groups],
        environmentId: text ?? DEFAULT_ENVIRONMENT_ID,
      };
      const usedSubject = {
        ...(globals.has("userId") && { name: subject.name }),
        ...(globals.has("userGroup") && { groups: subject.groups }),
        ...(fillsEnvironmentId && { environmentId: subject.environmentId }),
      };
      try {
        const filled = buildInput(subject, (binding) => ({ ...binding, parameters }), false);
        yield { ...filled, sampleValues: { subject: usedSubject, ...(parameterNames.length > 0 && { parameters }) } };
      } catch (error) {
        // A PailError means that the sample is not valid where the parameter is used, so the sample is skipped.
        if (!(error instanceof PailError)) throw error;
      }
    }
  }

  const symbolicSubject = {
    name: symbolFor("userId"),
    groups: [symbolFor("userGroup")],
    environmentId: symbolFor("levelId"),
  };
  const hasNoUnknowns =
    parameterNames.length === 0 && !globals.has("userId") && !globals.has("userGroup") && !fillsEnvironmentId;
  return compareAccess(
    buildInput(symbolicSubject, withSymbolicParameters, true),
    hasNoUnknowns ? undefined : samples,
    options.now,
    options.steps,
  );
}

/** The names in the `${global:…}` placeholders that the bindings use, such as `userId`. */
export function globalPlaceholdersIn(bindings: readonly Binding[]): Set<string> {
  const parts = bindings.flatMap(allConditions).flatMap(valueParts);
  return new Set(parts.flatMap((part) => (part.kind === "global" ? [part.name] : [])));
}

/** The value to try for one parameter. It is `text`, unless the parameter's attribute requires another form. */
function sampleValue(name: string, text: string | undefined, conditions: readonly Condition[]): string {
  const constrainedUse = conditions.find(
    (condition) => VALUE_FORMATS.has(condition.attribute.text) && parameterNamesIn([condition]).includes(name),
  );
  if (!constrainedUse) return text ?? `some-${name.toLowerCase()}`;
  const attribute = constrainedUse.attribute.text;
  return text !== undefined && VALUE_FORMATS.get(attribute)?.accepts(text)
    ? text
    : (VALID_SAMPLE_VALUES[attribute] ?? "");
}

function hasUnknownParameters(binding: Binding): boolean {
  return binding.parameters === undefined;
}

function allConditions({ policy, boundaries = [] }: Binding): Condition[] {
  return [...policy.syntax.statements, ...boundaries.map(({ syntax }) => syntax)].flatMap(
    ({ conditions }) => conditions,
  );
}

function valueParts({ values }: Condition): ValuePart[] {
  return values.flatMap(({ parts }) => parts);
}

function hasPlaceholder(condition: Condition): boolean {
  return valueParts(condition).some(({ kind }) => kind !== "text");
}
