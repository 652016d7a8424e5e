/**
 * Speeds up the usual way to look something up in Terraform:
 *
 *   [for group in dynatrace_iam_group.all : group.id if group.name == each.value.group]
 *
 * Evaluated for each of 15,000 bindings over 5,000 groups, that would test 75 million conditions. When such a loop runs
 * over the same collection again, the elements are indexed by `group.name`, and only those that can match are visited.
 * The whole condition is still evaluated for them, so the result is the same.
 */
import type { Expression, ExpressionOf } from "../syntax/ast.js";
import { iterationEntries } from "../values/operands.js";
import { Text } from "../values/text.js";
import type { Value } from "../values/value.js";
import { type Scope, withVariable } from "./scope.js";

type Entries = ReturnType<typeof iterationEntries>;

/** Evaluates an expression, and returns undefined if it fails. */
type Attempt = (expression: Expression, scope: Scope) => Value | undefined;

interface Index {
  entries: Entries;
  positionsByText: Map<string, number[]>;
  /** The elements whose side of the comparison is not a known string. They are always visited. */
  otherPositions: number[];
}

export class LoopIndex {
  readonly #loop: ExpressionOf<"for">;
  /** The side of the comparison that depends only on the element, and the side that does not depend on it at all. */
  readonly #sides: { element: Expression; wanted: Expression } | undefined;
  #collection: Value | undefined;
  #index: Index | undefined;

  constructor(loop: ExpressionOf<"for">) {
    this.#loop = loop;
    // Only the first operand of `&&` can be used, because it alone keeps the others from being evaluated.
    let test = loop.condition;
    while (test?.kind === "parentheses" || (test?.kind === "binary" && test.operator === "&&"))
      test = test.kind === "parentheses" ? test.inner : test.left;
    if (test?.kind !== "binary" || test.operator !== "==") return;
    const isLoopVariable = (name: string): boolean => name === loop.keyName || name === loop.valueName;
    for (const [element, wanted] of [
      [test.left, test.right],
      [test.right, test.left],
    ] as const)
      if (usesOnly(element, isLoopVariable) && usesOnly(wanted, (name) => !isLoopVariable(name)))
        this.#sides = { element, wanted };
  }

  /** Returns the entries of the collection for which the loop's condition may hold, in their order. */
  candidates(collection: Value, scope: Scope, attempt: Attempt): Entries {
    if (collection !== this.#collection) {
      this.#collection = collection;
      this.#index = undefined;
      return iterationEntries(collection);
    }
    const built = this.#index;
    const wanted = this.#sides && knownString(attempt(this.#sides.wanted, scope));
    if (!this.#sides || wanted === undefined) return iterationEntries(collection);
    const index = built ?? this.#build(iterationEntries(collection), this.#sides.element, scope, attempt);
    // Evaluating the two sides may have run this same loop in another module instance.
    this.#collection = collection;
    this.#index = index;
    const positions = [...(index.positionsByText.get(wanted) ?? []), ...index.otherPositions].sort((a, b) => a - b);
    return positions.map((position) => index.entries[position] as Entries[number]);
  }

  #build(entries: Entries, element: Expression, scope: Scope, attempt: Attempt): Index {
    const index: Index = { entries, positionsByText: new Map(), otherPositions: [] };
    for (const [position, [key, value]] of entries.entries()) {
      const text = knownString(
        attempt(element, withVariable(withVariable(scope, this.#loop.keyName, key), this.#loop.valueName, value)),
      );
      const positions = text === undefined ? index.otherPositions : index.positionsByText.get(text);
      if (positions) positions.push(position);
      else index.positionsByText.set(text ?? "", [position]);
    }
    return index;
  }
}

function knownString(value: Value | undefined): string | undefined {
  return value instanceof Text && !value.unreadable ? value.value : undefined;
}

/** Tells whether an expression is a simple one whose variables all pass a test. */
function usesOnly(expression: Expression, isAllowed: (name: string) => boolean, depth = 0): boolean {
  const all = (...parts: readonly Expression[]): boolean =>
    depth < 20 && parts.every((part) => usesOnly(part, isAllowed, depth + 1));
  switch (expression.kind) {
    case "literal":
    case "number":
      return true;
    case "variable":
      return isAllowed(expression.name);
    case "attribute":
      return all(expression.target);
    case "index":
      return all(expression.target, expression.key);
    case "string":
      return all(expression.template);
    case "template":
      return expression.parts.every((part) => all(part));
    case "call":
      return expression.args.every((argument) => all(argument));
    default:
      return false;
  }
}
