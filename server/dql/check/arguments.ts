/** Assigns the arguments of a call to a function's parameters, and those of a command to its options. */
import { quoted } from "../../core/errors.js";
import { DqlError, type Span } from "../errors.js";
import type { Signature } from "../functions/definition.js";
import type { Argument, Expression, ExpressionOf } from "../syntax/tree.js";

/** The arguments inside `{…}`, or the argument itself if it has no braces. */
export function itemsOf(argument: Argument): Argument[] {
  return argument.value.kind === "group" ? argument.value.items : [{ ...argument, option: undefined }];
}

/** Removes the braces around a single value, as in `kind: {inner}`. */
export function withoutBraces(node: Expression): Expression {
  const [item, ...others] = node.kind === "group" ? node.items : [];
  return item && others.length === 0 ? withoutBraces(plainValue(item)) : node;
}

export function invalidParameter(message: string, span: Span): DqlError {
  return new DqlError("INVALID_PARAMETER", message, span);
}

export function missingParameter(owner: string, what: string, span: Span): DqlError {
  return new DqlError("MISSING_PARAMETER", `\`${owner}\` needs ${what}.`, span);
}

function unknownParameter(
  owner: string,
  { name, span }: { name: string; span: Span },
  known: readonly string[],
): DqlError {
  const hint = known.length > 0 ? ` It has ${known.map((option) => `\`${option}\``).join(", ")}.` : "";
  return new DqlError("UNKNOWN_PARAMETER", `\`${owner}\` has no parameter ${quoted(name)} in Pail.${hint}`, span, {
    name,
  });
}

/** Returns the value of an argument that may have no name, alias or direction. */
export function plainValue({ option, alias, direction, value, span }: Argument): Expression {
  if (alias) throw invalidParameter("A name cannot be assigned here. To compare, write `==`.", span);
  if (option) throw invalidParameter(`The parameter ${quoted(option.name)} is not allowed here.`, option.span);
  if (direction) throw invalidParameter(`\`${direction}\` is only allowed where records are sorted.`, span);
  return value;
}

/** The options that belong to the argument before them, and not to the command. */
const TRAILING_OPTIONS = ["alias", "direction"];

/** The arguments of a command, split into those with one of the given names and the rest. */
export class Options {
  readonly positional: Argument[] = [];
  readonly #named = new Map<string, Argument>();

  constructor(
    readonly owner: string,
    readonly span: Span,
    args: readonly Argument[],
    known: readonly string[],
    keepOthers = false,
  ) {
    for (const written of args) {
      // An option may stand in braces of its own, as in `{filter: a == 1}`.
      const [item, ...others] = written.option || written.alias ? [] : itemsOf(written);
      const argument = item?.option && others.length === 0 ? item : written;
      const { option } = argument;
      const name = known.find((candidate) => candidate.toLowerCase() === option?.name.toLowerCase());
      if (name && this.#named.has(name)) throw invalidParameter(`\`${name}\` is given twice.`, argument.span);
      if (name) this.#named.set(name, { ...argument, option: undefined });
      else if (!option || keepOthers || TRAILING_OPTIONS.includes(option.name)) this.positional.push(argument);
      else throw unknownParameter(owner, option, known);
    }
  }

  get(name: string): Argument | undefined {
    return this.#named.get(name);
  }

  value(name: string): Expression | undefined {
    const argument = this.get(name);
    return argument && plainValue(argument);
  }

  items(name: string): Argument[] {
    const argument = this.get(name);
    return argument ? itemsOf(argument) : [];
  }

  /** Returns the positional arguments, of which there must be one for each description. */
  exactly<const T extends readonly string[]>(...descriptions: T): { [Index in keyof T]: Argument } {
    const missing = descriptions[this.positional.length];
    if (missing) throw missingParameter(this.owner, missing, this.span);
    const extra = this.positional[descriptions.length];
    if (extra) throw invalidParameter(`\`${this.owner}\` has too many arguments.`, extra.span);
    return this.positional as { [Index in keyof T]: Argument };
  }

  atLeastOne(description: string): Argument[] {
    if (this.positional.length === 0) throw missingParameter(this.owner, description, this.span);
    return this.positional;
  }
}

/** Returns the expressions for each parameter: none if it was left out, and several only if it is repeated. */
export function bindArguments({ name, parameters }: Signature, call: ExpressionOf<"call">): Expression[][] {
  const names = parameters.map((parameter) => parameter.name);
  const options = new Options(name, call.span, call.args, names);
  const positional = [...options.positional];
  const bound = parameters.map((parameter, index) => {
    const named = options.get(parameter.name);
    const neededLater = parameters.slice(index + 1).filter((later) => !later.optional && !options.get(later.name));
    const count = parameter.repeated ? Math.max(1, positional.length - neededLater.length) : parameter.optional ? 0 : 1;
    const given = named ? [named] : positional.splice(0, count);
    const values = given.map(plainValue);
    const expressions = parameter.repeated
      ? values.flatMap((value) => (value.kind === "group" ? value.items.map(plainValue) : [value]))
      : values;
    if (expressions.length === 0 && !parameter.optional)
      throw missingParameter(name, `the argument \`${parameter.name}\``, call.span);
    return expressions;
  });
  if (positional[0]) {
    const unused = parameters.find((parameter) => parameter.optional && !options.get(parameter.name));
    const hint = unused ? ` An optional argument needs its name, as in \`${unused.name}: …\`.` : "";
    throw invalidParameter(`\`${name}\` has too many arguments.${hint}`, positional[0].span);
  }
  return bound;
}
