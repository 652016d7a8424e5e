import { rangeOf } from "../configuration/module-loader.js";
import type { Expression } from "../syntax/ast.js";
import { Text } from "../values/text.js";
import type { FileRange } from "../values/unknown.js";

/** A place in a JSON document, which may be missing. A step from a missing place leads to a missing place. */
export class JsonNode {
  readonly expression: Expression | undefined;
  /** The range of this value or, if it is missing, of the nearest value around it. */
  readonly range: FileRange;

  constructor(expression: Expression | undefined, outerRange: FileRange) {
    this.expression = expression;
    this.range = expression ? rangeOf(expression.span) : outerRange;
  }

  get exists(): boolean {
    return this.expression !== undefined;
  }

  get isTrue(): boolean {
    return this.expression?.kind === "literal" && this.expression.value === true;
  }

  /** The text of a string, and undefined for any other value. */
  get string(): string | undefined {
    return stringOf(this.expression);
  }

  get items(): JsonNode[] {
    return this.expression?.kind === "tuple" ? this.expression.items.map((item) => new JsonNode(item, this.range)) : [];
  }

  get properties(): [name: string, value: JsonNode][] {
    if (this.expression?.kind !== "object") return [];
    return this.expression.items.map(({ key, value }) => [stringOf(key) ?? "", new JsonNode(value, this.range)]);
  }

  /** Returns a property of an object, or an element of an array. */
  get(step: string | number): JsonNode {
    const { expression } = this;
    if (typeof step === "number")
      return new JsonNode(expression?.kind === "tuple" ? expression.items[step] : undefined, this.range);
    const found =
      expression?.kind === "object" ? expression.items.find(({ key }) => stringOf(key) === step) : undefined;
    return new JsonNode(found?.value, this.range);
  }
}

function stringOf(expression: Expression | undefined): string | undefined {
  return expression?.kind === "literal" && expression.value instanceof Text ? expression.value.value : undefined;
}
