import type { Scope } from "../evaluate/scope.js";
import type { Block } from "../syntax/ast.js";
import { valueKey } from "../values/equality.js";
import { iterationEntries } from "../values/operands.js";
import { Text } from "../values/text.js";
import { type FileRange, Unknown } from "../values/unknown.js";
import { LazyObject, Mapping, unknownPartOf, type Value, weightOf } from "../values/value.js";
import { type EvaluationContext, Memo } from "./context.js";
import { generatedType, rangeOf } from "./module-loader.js";
import { STEPS_PER_INSTANCE, withEach } from "./repetition.js";

const STEPS_PER_ARGUMENT_WEIGHT = 4;

/** The arguments and nested blocks of a resource, or of a block inside it. Each is evaluated when it is first used. */
export class BlockInstance {
  /** Set if it is unknown whether the block exists, or how many times. */
  readonly uncertainty: Unknown | undefined;
  /** For a block that a `dynamic` block generated, the key and the value that it was generated for. */
  readonly iteration: readonly Value[] | undefined;
  readonly #context: EvaluationContext;
  readonly #block: Block;
  readonly #scope: Scope;
  readonly #arguments = new Memo<Value>();

  constructor(
    context: EvaluationContext,
    block: Block,
    scope: Scope,
    uncertainty: Unknown | undefined,
    iteration?: readonly Value[],
  ) {
    this.#context = context;
    this.#block = block;
    this.#scope = scope;
    this.uncertainty = uncertainty;
    this.iteration = iteration;
  }

  /** Returns null for an argument that is not set. */
  argument(name: string): Value {
    const expression = this.#block.attributes.get(name)?.value;
    if (!expression) return null;
    return this.#arguments.get(name, () => {
      const { evaluator } = this.#context;
      const value = this.checking(name, () => evaluator.evaluate(expression, this.#scope));
      // Many instances can share one large value, but the checks that follow will go through it for each of them.
      if (name !== "for_each") evaluator.budget.spend(weightOf(value) * STEPS_PER_ARGUMENT_WEIGHT);
      return value;
    });
  }

  /** Returns where an argument's value is written, or else where the block starts. */
  locate(name = ""): FileRange {
    return rangeOf(this.#block.attributes.get(name)?.value.span ?? this.#block.header);
  }

  /** Runs code that uses an argument. If that fails, the error is reported there and the result is unknown. */
  checking<Result>(name: string, use: () => Result): Result | Unknown {
    return this.#context.problems.catching(use, () => this.locate(name), this.uncertainty !== undefined);
  }

  /** Returns the nested blocks of one type. A dynamic block with an unknown `for_each` gives one unknown value. */
  nestedBlocks(type: string): (BlockInstance | Unknown)[] {
    const create = (block: Block, scope: Scope, iteration?: readonly Value[]): BlockInstance => {
      this.#context.evaluator.budget.spend(STEPS_PER_INSTANCE);
      return new BlockInstance(this.#context, block, scope, this.uncertainty, iteration);
    };
    return this.#block.blocks
      .filter((block) => generatedType(block) === type)
      .flatMap<BlockInstance | Unknown>((block) => {
        if (block.type === type) return create(block, this.#scope);
        const dynamic = create(block, this.#scope);
        const iterator = block.attributes.get("iterator")?.value;
        const name = iterator?.kind === "variable" ? iterator.name : type;
        const content = block.blocks.find((inner) => inner.type === "content") ?? { ...block, attributes: new Map() };
        return dynamic.checking("for_each", () =>
          iterationEntries(dynamic.argument("for_each")).map(([key, value]) =>
            create(content, withEach(this.#scope, key, value, name), [key, value]),
          ),
        );
      });
  }
}

/** One instance of a resource or a data source, as the expressions that refer to it see it. */
export class ResourceInstance extends LazyObject {
  readonly address: string;
  /** The type, with `data.` before it for a data source. */
  readonly type: string;
  readonly body: BlockInstance;
  readonly #context: EvaluationContext;
  readonly #block: Block;
  readonly #attributes = new Memo<Value>();

  constructor(context: EvaluationContext, address: string, block: Block, body: BlockInstance) {
    super();
    this.#context = context;
    this.address = address;
    this.#block = block;
    this.type = resourceType(block);
    this.body = body;
  }

  argument(name: string): Value {
    return this.body.argument(name);
  }

  get(name: string): Value {
    return this.#attributes.get(name, () => {
      const configured = this.argument(name);
      if (configured !== null) return configured;
      if (this.type === "terraform_data" && name === "output") return this.argument("input");
      const computed = this.#context.provider.computeAttribute(this, name);
      return computed === undefined ? this.#unknownAttribute(name) : computed;
    });
  }

  toMapping(): Mapping {
    const names = this.#context.provider.attributeNames(this.type);
    if (!names) throw this.#unknownAttribute("*").derived();
    return new Mapping(
      "object",
      names.map((name) => [Text.of(name), this.get(name)]),
    );
  }

  #unknownAttribute(name: string): Unknown {
    const label = `${this.address}.${name}`;
    const cause = {
      reason: `Only the provider knows ${label}.`,
      remedy: "Write the value out, or check the output of terraform show -json.",
      range: this.body.locate(),
    };
    return new Unknown(cause, label, this.#identity(label));
  }

  /** The same question gets the same answer, provided that all of the question is known. */
  #identity(label: string): string | undefined {
    if (!this.type.startsWith("data.") || this.#block.blocks.length > 0) return undefined;
    const names = [...this.#block.attributes.keys()].filter(
      (name) => !/^(count|for_each|provider|depends_on)$/.test(name),
    );
    const question = new Mapping(
      "object",
      names.map((name) => [Text.of(name), this.argument(name)]),
    );
    this.#context.evaluator.budget.spend(weightOf(question));
    // Some data sources read a file or run a program, which may itself be what changed.
    const dependsOnFiles = /^data\.(local_|external$|archive_|template_|sops_)/.test(this.type);
    return dependsOnFiles || unknownPartOf(question) ? undefined : `${label} ${valueKey(question)}`;
  }
}

export function resourceType({ type, labels }: Block): string {
  return `${type === "data" ? "data." : ""}${labels[0]}`;
}
