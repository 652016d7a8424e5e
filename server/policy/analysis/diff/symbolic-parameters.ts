/**
 * Replaces unknown parameters with symbols, so that two policies can be compared for every value of their parameters.
 *
 * A symbol is a string that no real value can contain, which encode.ts recognises and treats as unknown text. For
 * example, `storage:host.name = "web-${bindParam:team}"` becomes `storage:host.name = "web-<team>"`, where `<team>`
 * stands for the symbol. The solver then knows that a matching host starts with "web-", and that the condition has the
 * same result wherever it occurs.
 */

import type { Binding } from "../../access/bind.js";
import { parameterNamesIn } from "../../access/fill.js";
import { VALUE_FORMATS } from "../../catalog/values.js";
import type { Condition, ConditionValue, ValuePart } from "../../syntax/ast.js";
import { SYMBOL_DELIMITER } from "../variables.js";

/** Two symbols are equal only where the filled values are certain to be equal. */
export function withSymbolicParameters(binding: Binding): Binding {
  const toSymbolic = (condition: Condition): Condition => {
    if (parameterNamesIn([condition]).length === 0) return condition;
    const { attribute, operator } = condition;
    const values = condition.values.map((value): ConditionValue => {
      const isListElement = value.parts.length === 1 && ["IN", "NOT IN", "MATCH"].includes(operator?.kind ?? "");
      // One parameter can be filled in three ways, and each gets its own symbol. It is split at commas as an element
      // of a list, its dots may become underscores in a name that starts with `dt.`, and otherwise it is used as it is.
      let usage = "text";
      if (isListElement) usage = "list";
      else if (value.text.startsWith("dt.")) usage = "respelt";
      const parts = value.parts.map(
        (part): ValuePart =>
          part.kind === "parameter" ? { kind: "text", text: symbolFor(`${usage} ${hexEncode(part.name)}`) } : part,
      );
      return { ...value, parts };
    });
    // An attribute such as `global:date` would reject a symbol as malformed. Its condition is therefore moved to an
    // unknown global attribute, about which the solver assumes nothing.
    const text = VALUE_FORMATS.has(attribute.text) ? `global:${symbolFor(attribute.text)}` : attribute.text;
    return { ...condition, attribute: { ...attribute, text }, values };
  };
  const { syntax } = binding.policy;
  const statements = syntax.statements.map((statement) => ({
    ...statement,
    conditions: statement.conditions.map(toSymbolic),
  }));
  return { ...binding, policy: { ...binding.policy, syntax: { ...syntax, statements } } };
}

export function symbolFor(name: string): string {
  return `${SYMBOL_DELIMITER}${name}${SYMBOL_DELIMITER}`;
}

/** A parameter's name is encoded because filling in a value gives a special meaning to dots and stars. */
function hexEncode(name: string): string {
  return [...name].map((character) => character.codePointAt(0)?.toString(16)).join(" ");
}
