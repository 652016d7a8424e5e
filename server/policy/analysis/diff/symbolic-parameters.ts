import type { Binding } from "../../access/bind.js";
import { parametersOf } from "../../access/fill.js";
import { VALUE_FORMS } from "../../catalog/values.js";
import type { Condition, Value, ValuePart } from "../../syntax/ast.js";
import { SYMBOL_DELIMITER } from "../variables.js";

/** Puts a mark in each parameter's place. Two marks are the same only where the filled values are sure to be. */
export function withSymbolicParameters(binding: Binding): Binding {
  const marked = (condition: Condition): Condition => {
    if (parametersOf([condition]).length === 0) return condition;
    const { attribute, operator } = condition;
    const values = condition.values.map((value): Value => {
      const expands = value.parts.length === 1 && ["IN", "NOT IN", "MATCH"].includes(operator?.kind ?? "");
      const use = expands ? "list" : value.text.startsWith("dt.") ? "respelt" : "text";
      const parts = value.parts.map(
        (part): ValuePart =>
          part.kind === "parameter" ? { kind: "text", text: symbolFor(`${use} ${hexEncode(part.name)}`) } : part,
      );
      return { ...value, parts };
    });
    // A mark is no date, so its condition gets a name that the evaluator has no answer for.
    const text = VALUE_FORMS.has(attribute.text) ? `global:${symbolFor(attribute.text)}` : attribute.text;
    return { ...condition, attribute: { ...attribute, text }, values };
  };
  const { syntax } = binding.policy;
  const statements = syntax.statements.map((one) => ({ ...one, conditions: one.conditions.map(marked) }));
  return { ...binding, policy: { ...binding.policy, syntax: { ...syntax, statements } } };
}

export function symbolFor(name: string): string {
  return `${SYMBOL_DELIMITER}${name}${SYMBOL_DELIMITER}`;
}

/** Filling would change a dot or a star in a mark. */
function hexEncode(name: string): string {
  return [...name].map((character) => character.codePointAt(0)?.toString(16)).join(" ");
}
