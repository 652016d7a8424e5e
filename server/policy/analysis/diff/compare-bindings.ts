/** Compares bindings for whoever may hold them: their user, and a bare policy's parameters, are not known. */

import { PailError } from "../../../core/errors.js";
import { type Binding, buildAccess } from "../../access/bind.js";
import { parametersOf } from "../../access/fill.js";
import type { Subject } from "../../access/grant.js";
import type { Storage } from "../../access/scope.js";
import type { Catalog } from "../../catalog/catalog.js";
import { VALUE_FORMS } from "../../catalog/values.js";
import type { Condition, ValuePart } from "../../syntax/ast.js";
import { DEFAULT_ENVIRONMENT_ID } from "../environment.js";
import { ENVIRONMENT_ID, GROUPS } from "../variables.js";
import { type AccessComparison, compareAccess, type ComparisonInput } from "./compare.js";
import { symbolFor, withSymbolicParameters } from "./symbolic-parameters.js";
import type { Side } from "./search.js";
import { isSelfContained } from "./self-contained.js";

export interface BindingSet {
  /** One with no `parameters` is a bare policy. */
  bindings: readonly Binding[];
  storage: Storage;
  catalog: Catalog;
  environmentId?: string;
}

interface CompareOptions {
  now: number;
  alone: boolean | undefined;
  steps: number;
}

const MAX_LITERAL_SAMPLES = 12;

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
  const alone = options.alone ?? (isSelfContained(before.bindings) && isSelfContained(after.bindings));
  const conditions = bindings.flatMap(allConditions);
  const names = parametersOf(bindings.filter(hasUnknownParameters).flatMap(allConditions));
  const globals = globalPlaceholdersIn(bindings);
  const anywhere = before.environmentId === undefined || after.environmentId === undefined;
  const sameUnknownId = anywhere && globals.has("levelId");

  function instance(subject: Subject, fill: (binding: Binding) => Binding, general: boolean): ComparisonInput {
    const side = (holding: BindingSet): Side => {
      const environmentId = anywhere ? subject.environmentId : (holding.environmentId ?? "");
      const filled = holding.bindings.map((binding) => (hasUnknownParameters(binding) ? fill(binding) : binding));
      return { access: buildAccess({ ...subject, environmentId }, filled, holding.catalog), storage: holding.storage };
    };
    // What has been filled into a value cannot be left to the solver too.
    const unsettled = [
      ...(general || !globals.has("userGroup") ? [GROUPS.name] : []),
      ...(anywhere && (general || !sameUnknownId) ? [ENVIRONMENT_ID.name] : []),
    ];
    return { before: side(before), after: side(after), assumptions: { alone, freeAttributes: unsettled, memberOf } };
  }

  function* samples(): Generator<ComparisonInput> {
    const templated = new Set(conditions.filter(hasPlaceholder).map(({ attribute }) => attribute.text));
    const borrowed = conditions
      .filter((condition) => templated.has(condition.attribute.text) && !hasPlaceholder(condition))
      .flatMap(({ values }) => values.map(({ text }) => text));
    const texts = ["same", "one,two", "any*", ...[...new Set(borrowed)].slice(0, MAX_LITERAL_SAMPLES)];
    for (const text of [undefined, ...texts]) {
      const parameters = Object.fromEntries(names.map((name) => [name, sampleValue(name, text, conditions)]));
      const subject = {
        name: text ?? "some-user",
        groups: [
          ...new Set([...memberOf, ...(text !== undefined || memberOf.length === 0 ? [text ?? "some-group"] : [])]),
        ],
        environmentId: text ?? DEFAULT_ENVIRONMENT_ID,
      };
      const asked = {
        ...(globals.has("userId") && { name: subject.name }),
        ...(globals.has("userGroup") && { groups: subject.groups }),
        ...(sameUnknownId && { environmentId: subject.environmentId }),
      };
      try {
        const filled = instance(subject, (binding) => ({ ...binding, parameters }), false);
        yield { ...filled, sampleValues: { subject: asked, ...(names.length > 0 && { parameters }) } };
      } catch (error) {
        // The value is unfit for the parameter's place.
        if (!(error instanceof PailError)) throw error;
      }
    }
  }

  const anyone = { name: symbolFor("userId"), groups: [symbolFor("userGroup")], environmentId: symbolFor("levelId") };
  const isFilled = names.length === 0 && !globals.has("userId") && !globals.has("userGroup") && !sameUnknownId;
  return compareAccess(instance(anyone, withSymbolicParameters, true), isFilled ? undefined : samples, options.now, options.steps);
}

/** The names of the `${global:…}` that the bindings use. */
export function globalPlaceholdersIn(bindings: readonly Binding[]): Set<string> {
  const parts = bindings.flatMap(allConditions).flatMap(valueParts);
  return new Set(parts.flatMap((part) => (part.kind === "global" ? [part.name] : [])));
}

function sampleValue(name: string, text: string | undefined, conditions: readonly Condition[]): string {
  const formed = conditions.find((one) => VALUE_FORMS.has(one.attribute.text) && parametersOf([one]).includes(name));
  if (!formed) return text ?? `some-${name.toLowerCase()}`;
  const attribute = formed.attribute.text;
  return text !== undefined && VALUE_FORMS.get(attribute)?.accepts(text) ? text : (VALID_SAMPLE_VALUES[attribute] ?? "");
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
