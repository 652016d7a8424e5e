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
import { ENVIRONMENT, GROUPS } from "../variables.js";
import { type Comparison, compare, type Instance } from "./compare.js";
import { mark, withMarks } from "./marks.js";
import type { Side } from "./search.js";
import { standsAlone } from "./standing.js";

export interface Holding {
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

const MOST_BORROWED_VALUES = 12;

const WELL_FORMED: Readonly<Record<string, string>> = {
  "global:date": "2100-01-01Z",
  "global:date-time": "2100-01-01T00:00:00Z",
  "global:time-of-day": "12:00Z",
  "global:week-day": "Wednesday",
  "storage:query-consumption": "ON_DEMAND",
};

export function compareHoldings(
  before: Holding,
  after: Holding,
  memberOf: string[],
  options: CompareOptions,
): Comparison {
  const bindings = [...before.bindings, ...after.bindings];
  const alone = options.alone ?? (standsAlone(before.bindings) && standsAlone(after.bindings));
  const conditions = bindings.flatMap(conditionsOf);
  const names = parametersOf(bindings.filter(isBare).flatMap(conditionsOf));
  const globals = globalsIn(bindings);
  const anywhere = before.environmentId === undefined || after.environmentId === undefined;
  const sameUnknownId = anywhere && globals.has("levelId");

  function instance(subject: Subject, fill: (binding: Binding) => Binding, general: boolean): Instance {
    const side = (holding: Holding): Side => {
      const environmentId = anywhere ? subject.environmentId : (holding.environmentId ?? "");
      const filled = holding.bindings.map((binding) => (isBare(binding) ? fill(binding) : binding));
      return { access: buildAccess({ ...subject, environmentId }, filled, holding.catalog), storage: holding.storage };
    };
    // What has been filled into a value cannot be left to the solver too.
    const unsettled = [
      ...(general || !globals.has("userGroup") ? [GROUPS.name] : []),
      ...(anywhere && (general || !sameUnknownId) ? [ENVIRONMENT.name] : []),
    ];
    return { before: side(before), after: side(after), setting: { alone, unsettled, memberOf } };
  }

  function* samples(): Generator<Instance> {
    const templated = new Set(conditions.filter(hasPlaceholder).map(({ attribute }) => attribute.text));
    const borrowed = conditions
      .filter((condition) => templated.has(condition.attribute.text) && !hasPlaceholder(condition))
      .flatMap(({ values }) => values.map(({ text }) => text));
    const texts = ["same", "one,two", "any*", ...[...new Set(borrowed)].slice(0, MOST_BORROWED_VALUES)];
    for (const text of [undefined, ...texts]) {
      const parameters = Object.fromEntries(names.map((name) => [name, sampleFor(name, text, conditions)]));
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
        yield { ...filled, assumed: { subject: asked, ...(names.length > 0 && { parameters }) } };
      } catch (error) {
        // The value is unfit for the parameter's place.
        if (!(error instanceof PailError)) throw error;
      }
    }
  }

  const anyone = { name: mark("userId"), groups: [mark("userGroup")], environmentId: mark("levelId") };
  const isFilled = names.length === 0 && !globals.has("userId") && !globals.has("userGroup") && !sameUnknownId;
  return compare(instance(anyone, withMarks, true), isFilled ? undefined : samples, options.now, options.steps);
}

/** The names of the `${global:…}` that the bindings use. */
export function globalsIn(bindings: readonly Binding[]): Set<string> {
  const parts = bindings.flatMap(conditionsOf).flatMap(partsOf);
  return new Set(parts.flatMap((part) => (part.kind === "global" ? [part.name] : [])));
}

function sampleFor(name: string, text: string | undefined, conditions: readonly Condition[]): string {
  const formed = conditions.find((one) => VALUE_FORMS.has(one.attribute.text) && parametersOf([one]).includes(name));
  if (!formed) return text ?? `some-${name.toLowerCase()}`;
  const attribute = formed.attribute.text;
  return text !== undefined && VALUE_FORMS.get(attribute)?.accepts(text) ? text : (WELL_FORMED[attribute] ?? "");
}

function isBare(binding: Binding): boolean {
  return binding.parameters === undefined;
}

function conditionsOf({ policy, boundaries = [] }: Binding): Condition[] {
  return [...policy.syntax.statements, ...boundaries.map(({ syntax }) => syntax)].flatMap(
    ({ conditions }) => conditions,
  );
}

function partsOf({ values }: Condition): ValuePart[] {
  return values.flatMap(({ parts }) => parts);
}

function hasPlaceholder(condition: Condition): boolean {
  return partsOf(condition).some(({ kind }) => kind !== "text");
}
