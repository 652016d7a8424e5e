/**
 * One use of a module: the root module, or one instance of a `module` block. It gives the references in the module's
 * expressions their values.
 *
 * Nothing is evaluated until it is asked for. To get a policy's `statement_query = local.text`, only `local.text` and
 * what it refers to are evaluated, so the rest of a large configuration costs no more than parsing it.
 */
import { posix } from "node:path";
import type { Scope } from "../evaluate/scope.js";
import { absolutePath } from "../functions/files.js";
import type { Attribute, Block, Expression } from "../syntax/ast.js";
import { convert } from "../values/conversion.js";
import { EvaluationError } from "../values/errors.js";
import { Text } from "../values/text.js";
import { type FileRange, Unknown } from "../values/unknown.js";
import { LazyObject, Mapping, Sensitive, type Value, weightOf } from "../values/value.js";
import { type EvaluationContext, Memo } from "./context.js";
import { calledFolder, type ModuleConfiguration, rangeOf } from "./module-loader.js";
import { type CreateInstance, type Expansion, expand, expandUnknown } from "./repetition.js";
import { BlockInstance, ResourceInstance } from "./resource-instance.js";
import { readType, symbolicIfId } from "./variables.js";

/** How a module is called. The root module's arguments come from the files of variable values. */
export interface ModuleCall {
  /** The address, such as `module.team["blue"]`. It is empty for the root module. */
  address: string;
  arguments: ReadonlyMap<string, Attribute>;
  /** The scope in which the arguments are evaluated. */
  scope: Scope;
  caller?: ModuleInstance;
  /** Set if it is unknown whether this instance exists. */
  uncertainty?: Unknown;
}

export const CONSTANT_SCOPE: Scope = {
  lookup(name) {
    throw new EvaluationError(`Only a constant is allowed here, and ${name} is a reference.`);
  },
};

/** As a value, a module instance is the object of its outputs. */
export class ModuleInstance extends LazyObject implements Scope {
  readonly address: string;
  readonly configuration: ModuleConfiguration;
  readonly #context: EvaluationContext;
  readonly #call: ModuleCall;
  readonly #values = new Memo<Value>();
  readonly #resources = new Memo<Expansion<ResourceInstance>>();
  readonly #children = new Memo<Expansion<ModuleInstance> | Unknown>();

  constructor(context: EvaluationContext, configuration: ModuleConfiguration, call: ModuleCall) {
    super();
    this.#context = context;
    this.configuration = configuration;
    this.#call = call;
    this.address = call.address;
  }

  /** Returns the full address of something that is declared in this module. */
  addressOf(localAddress: string): string {
    return this.address ? `${this.address}.${localAddress}` : localAddress;
  }

  lookup(name: string): Value {
    if (name === "path") {
      const { rootFolder } = this.#context.evaluator.files;
      const module = Text.of(posix.relative(`/${rootFolder}`, `/${this.configuration.folder}`) || ".");
      return Mapping.of({ module, root: Text.of("."), cwd: absolutePath(rootFolder) });
    }
    if (name === "terraform" || name === "tofu" || name === "ephemeral") {
      const remedy = "Use a variable instead, or check the output of terraform show -json.";
      const reason =
        name === "ephemeral"
          ? "An ephemeral resource exists only while Terraform runs."
          : "The selected Terraform workspace is not recorded in the files.";
      return new Unknown({ reason, remedy }, name, name === "ephemeral" ? undefined : name);
    }
    return new Namespace(name, this);
  }

  /** Returns the value of an address such as `var.team` or `TYPE.NAME`, or undefined if it is not declared. */
  resolve(address: string): Value | undefined {
    const { blocks, locals, brokenFiles } = this.configuration;
    const local = address.startsWith("local.") ? locals.get(address.slice("local.".length)) : undefined;
    if (local) return this.#named(address, local.value, () => this.#context.evaluator.evaluate(local.value, this));
    const block = blocks.get(address);
    if (!block) return brokenFiles[0] && new Unknown(brokenFiles[0]);
    if (block.type === "variable") return this.#values.get(address, () => symbolicIfId(block, this.#variable(block)));
    if (block.type === "output") return this.#output(address, block);
    const expansion = block.type === "module" ? this.children(block) : this.resources(block);
    return expansion instanceof Unknown ? expansion : expansion.value;
  }

  get(name: string): Value | undefined {
    return this.resolve(`output.${name}`);
  }

  toMapping(): Mapping {
    const outputs = [...this.configuration.blocks.values()].filter(({ type }) => type === "output");
    return new Mapping(
      "object",
      outputs.map(({ labels: [name = ""] }) => [Text.of(name), this.get(name) ?? null]),
    );
  }

  /** Returns the instances of a `resource` or `data` block. */
  resources(block: Block): Expansion<ResourceInstance> {
    const address = (block.type === "data" ? "data." : "") + block.labels.join(".");
    return this.#resources.get(address, () =>
      this.#expand(block, (suffix, scope, uncertainty) => {
        const body = new BlockInstance(this.#context, block, scope, uncertainty ?? this.#call.uncertainty);
        return new ResourceInstance(this.#context, this.addressOf(address + suffix), block, body);
      }),
    );
  }

  /** Returns the instances of a `module` block, or the reason why the module cannot be read. */
  children(block: Block): Expansion<ModuleInstance> | Unknown {
    const name = `module.${block.labels[0]}`;
    return this.#children.get(name, () => {
      const address = this.addressOf(name);
      const unreadable = (reason: string, remedy: string): Unknown =>
        new Unknown({ reason, remedy, range: rangeOf(block.header) }, address);
      const folder = calledFolder(this.configuration.folder, block);
      if (folder === undefined)
        return unreadable(
          `The source of ${name} is not a local path, and Pail downloads nothing.`,
          "Copy the module into the repository, or check the output of terraform show -json.",
        );
      if (this.#isCalledFrom(folder)) return unreadable(`The source of ${name} calls itself.`, "Correct its source.");
      const configuration = this.#context.loader.load(folder);
      if (configuration.fileCount === 0)
        return unreadable(
          `The source of ${name}, ${folder}, has no Terraform files or is outside the repository.`,
          "Correct its source, or copy the module into the repository.",
        );
      return this.#expand(block, (suffix, scope, uncertainty = this.#call.uncertainty) => {
        const call = { address: address + suffix, arguments: block.attributes, scope, caller: this, uncertainty };
        return new ModuleInstance(this.#context, configuration, call);
      });
    });
  }

  #isCalledFrom(folder: string): boolean {
    const { caller } = this.#call;
    if (this.configuration.folder === folder) return true;
    return caller ? caller.#isCalledFrom(folder) : false;
  }

  #expand<Instance extends Value>(block: Block, create: CreateInstance<Instance>): Expansion<Instance> {
    const repetition = block.attributes.get("for_each") ?? block.attributes.get("count");
    const expansion = this.#catching(
      () => expand(block, this, this.#context.evaluator, create),
      () => rangeOf(repetition?.value.span ?? block.header),
    );
    return expansion instanceof Unknown ? expandUnknown(expansion, this, create) : expansion;
  }

  #catching<Result>(evaluate: () => Result, locate: () => FileRange): Result | Unknown {
    return this.#context.problems.catching(evaluate, locate, this.#call.uncertainty !== undefined);
  }

  #named(address: string, expression: Expression, evaluate: () => Value): Value {
    return this.#values.get(address, () => {
      const value = this.#catching(evaluate, () => rangeOf(expression.span));
      // With a label, all the bindings that use one unknown environment are seen to be in the same environment.
      const needsLabel = value instanceof Unknown && !value.label && !(value instanceof Sensitive);
      return needsLabel ? new Unknown(value.cause, this.addressOf(address), value.identity) : value;
    });
  }

  #output(address: string, block: Block): Value {
    const expression = block.attributes.get("value")?.value;
    if (!expression) return null;
    return this.#named(address, expression, () =>
      this.#hideIfSensitive(address, block, this.#context.evaluator.evaluate(expression, this)),
    );
  }

  #variable(block: Block): Value {
    const { evaluator } = this.#context;
    const [name = ""] = block.labels;
    const given = this.#call.arguments.get(name)?.value;
    const fallback = block.attributes.get("default")?.value;
    if (!given && !fallback) return this.#missingVariable(name, block);
    const constant = (expression: Expression): Value => evaluator.evaluate(expression, CONSTANT_SCOPE);
    return this.#catching(
      () => {
        let value = given ? evaluator.evaluate(given, this.#call.scope) : null;
        if (fallback && (!given || (value === null && this.#flag(block, "nullable") === "false")))
          value = constant(fallback);
        const constraint = block.attributes.get("type")?.value;
        const type = constraint && readType(constraint, constant);
        if (type && type.kind !== "any") evaluator.budget.spend(weightOf(value));
        try {
          return this.#hideIfSensitive(`var.${name}`, block, type ? convert(value, type) : value);
        } catch (error) {
          if (error instanceof EvaluationError)
            error.message = `This value does not have the type of var.${name}. ${error.message}`;
          throw error;
        }
      },
      () => rangeOf((given ?? fallback)?.span ?? block.header),
    );
  }

  #missingVariable(name: string, block: Block): Unknown {
    const label = this.addressOf(`var.${name}`);
    const remedy = this.address
      ? `Set it in the block of ${this.address}.`
      : "Give it one in terraform.tfvars, or with --var-file.";
    return new Unknown(
      { reason: `The variable ${name} has no value.`, remedy, range: rangeOf(block.header) },
      label,
      label,
    );
  }

  /** Returns "true" or "false" for an argument such as `sensitive`, which may be written as a bool or as a string. */
  #flag(block: Block, name: string): string | undefined {
    const expression = block.attributes.get(name)?.value;
    const value = expression && this.#context.evaluator.evaluate(expression, CONSTANT_SCOPE);
    return value instanceof Text ? value.value : value?.toString();
  }

  #hideIfSensitive(address: string, block: Block, value: Value): Value {
    const isSensitive = ["sensitive", "ephemeral"].some((name) => (this.#flag(block, name) ?? "false") !== "false");
    const isHidden =
      value instanceof Unknown || (value instanceof Text && value.unreadable && value.segments.length === 1);
    if (!isSensitive || value === null || isHidden) return value;
    const reason = `The value of ${address} is sensitive, so Pail neither shows it nor computes with it.`;
    const remedy = "If it is no secret, remove the mark or wrap the reference in nonsensitive().";
    return new Sensitive(value, { reason, remedy, range: rangeOf(block.header) }, this.addressOf(address));
  }
}

/** The start of a reference, such as `var`, `data.dynatrace_iam_policy` or a resource type. */
class Namespace extends LazyObject {
  readonly address: string;
  readonly #module: ModuleInstance;

  constructor(address: string, module: ModuleInstance) {
    super();
    this.address = address;
    this.#module = module;
  }

  get(name: string): Value | undefined {
    if (this.address === "resource") return new Namespace(name, this.#module);
    return this.address === "data"
      ? new Namespace(`data.${name}`, this.#module)
      : this.#module.resolve(`${this.address}.${name}`);
  }

  toMapping(): Mapping {
    throw new EvaluationError(`${this.address} is not a value. A reference needs a name after it.`, "unknown-name");
  }
}
