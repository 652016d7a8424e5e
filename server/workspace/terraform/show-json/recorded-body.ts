/**
 * The values of one resource in the output of `terraform show -json`.
 *
 * A plan does not know the id of a resource that is yet to be created, but its `configuration` lists what each argument
 * refers to. If an unknown argument refers to nothing but ids, as `group = dynatrace_iam_group.blue.id` does, it is
 * taken to be those ids. A module's variable is followed to the argument that the caller gave it.
 *
 * The list leaves out a computed key such as `[each.key]`, so such a reference stays unknown.
 */
import type { ResourceBody } from "../account/resource-body.js";
import type { Problems } from "../configuration/problems.js";
import { writtenNumber } from "../values/operands.js";
import { Text } from "../values/text.js";
import { type FileRange, Unknown } from "../values/unknown.js";
import { Mapping, Sensitive, Sequence, type Value } from "../values/value.js";
import { JsonNode } from "./json-node.js";
import { pairBlocks } from "./pair-blocks.js";

/** Three trees of the same shape: the values, and `true` wherever one of them is unknown or sensitive. */
export interface RecordedValue {
  value: JsonNode;
  unknown: JsonNode;
  sensitive: JsonNode;
}

export interface RecordedResource {
  address: string;
  /** The address of the resource's module, with a dot after it. It is empty in the root module. */
  modulePrefix: string;
  /** The arguments of each module call, by the module's address without any keys and with a dot after it. */
  moduleArguments: ReadonlyMap<string, JsonNode>;
  range: FileRange;
  problems: Problems;
  /** Equal sensitive values share the label of the first, so that one sensitive environment is not taken for many. */
  sensitiveLabels: Map<string, string>;
  /** The ids that are already assigned, by the address of their resource. */
  knownIds: ReadonlyMap<string, string>;
}

const ID_ARGUMENTS = new Set(["group", "id"]);
const ID_LIST_ARGUMENTS = new Set(["groups", "policies", "boundaries"]);
const ID_REFERENCE = /^((?:data\.)?dynatrace_\w+\.[\w-]+(?:\[.*\])?)\.(?:id|uuid)$/;
const VARIABLE_REFERENCE = /^var\.([\w-]+)$/;
const LAST_MODULE = /module\.[\w-]+(?:\[(?:\d+|"(?:[^"\\]|\\.)*")\])?\.$/;

export function withoutKeys(address: string): string {
  return address.replace(/\[(?:\d+|"(?:[^"\\]|\\.)*")\]/g, "");
}

export class RecordedBody implements ResourceBody {
  readonly #resource: RecordedResource;
  readonly #recorded: RecordedValue;
  readonly #expressions: JsonNode;

  constructor(resource: RecordedResource, recorded: RecordedValue, expressions: JsonNode) {
    this.#resource = resource;
    this.#recorded = recorded;
    this.#expressions = expressions;
  }

  argument(name: string): Value {
    const value = this.#read(step(this.#recorded, name), name);
    const ids = () => this.#referencedIds(this.#expressions.get(name));
    if (value instanceof Sensitive) return value;
    if (ID_ARGUMENTS.has(name) && value instanceof Unknown) return ids()?.length === 1 ? (ids()?.[0] ?? value) : value;
    // If the list has as many elements as there are references, no UUID is written out among them.
    if (
      ID_LIST_ARGUMENTS.has(name) &&
      value instanceof Sequence &&
      value.unknown &&
      ids()?.length === value.items.length
    )
      return new Sequence("list", ids() ?? []);
    return value;
  }

  nestedBlocks(type: string): (ResourceBody | Unknown)[] {
    const recorded = step(this.#recorded, type);
    if (recorded.unknown.isTrue) return [this.#unknown(type)];
    const blocks = recorded.value.items.map((_, index) => step(recorded, index));
    const written = this.#expressions.get(type).items;
    const sources = pairBlocks(
      blocks.map(({ value }) => value),
      written,
      (id) => this.#plannedId(id),
    );
    const none = new JsonNode(undefined, this.#resource.range);
    return blocks.map((block) => new RecordedBody(this.#resource, block, sources.get(block.value) ?? none));
  }

  locate(name?: string): FileRange {
    const node = this.#recorded.value.get(name ?? "");
    return node.exists ? node.range : this.#resource.range;
  }

  checking<Result>(name: string, use: () => Result): Result | Unknown {
    return this.#resource.problems.catching(use, () => this.locate(name), false);
  }

  /** Returns what the plan has for an `id` argument: the id, null if it is yet to be assigned, or else undefined. */
  #plannedId(id: JsonNode): string | null | undefined {
    const [address, ...others] = this.#referencedIds(id) ?? [];
    if (!address || others.length > 0) return id.get("constant_value").string;
    return this.#resource.knownIds.get(address.value) ?? null;
  }

  /** Returns the addresses of the resources whose ids an expression uses, if it uses nothing else. */
  #referencedIds(expression: JsonNode, modulePrefix = this.#resource.modulePrefix): Text[] | undefined {
    const references = expression.get("references").items.map((item) => item.string ?? "");
    const variable = references.length === 1 ? VARIABLE_REFERENCE.exec(references[0] ?? "")?.[1] : undefined;
    const given = variable && this.#resource.moduleArguments.get(withoutKeys(modulePrefix))?.get(variable);
    if (given && LAST_MODULE.test(modulePrefix))
      return this.#referencedIds(given, modulePrefix.replace(LAST_MODULE, ""));
    const addresses = [...new Set(references.flatMap((reference) => ID_REFERENCE.exec(reference)?.[1] ?? []))];
    // Terraform also lists each shorter form of a reference.
    const isExplained = (reference: string): boolean =>
      ID_REFERENCE.test(reference) ||
      addresses.some((address) => address === reference || address.startsWith(`${reference}[`));
    if (!references.every(isExplained)) return undefined;
    return addresses.map((address) => Text.of(modulePrefix + address));
  }

  #read(recorded: RecordedValue, name: string): Value {
    const { value, unknown, sensitive } = recorded;
    if (unknown.isTrue) return this.#unknown(name);
    const { expression } = value;
    let result: Value = null;
    if (expression?.kind === "literal") result = expression.value;
    else if (expression?.kind === "number") result = writtenNumber(expression.digits, () => value.range);
    else if (expression?.kind === "tuple")
      result = new Sequence(
        "list",
        value.items.map((_, index) => this.#read(step(recorded, index), name)),
      );
    else if (expression?.kind === "object") {
      const [values, unknowns, secrets] = [value, unknown, sensitive].map(({ properties }) => new Map(properties));
      const missing = new JsonNode(undefined, value.range);
      // An unknown element of a map is missing from the values.
      const keys = [...new Set([...(values?.keys() ?? []), ...(unknowns?.keys() ?? [])])];
      const element = (key: string): RecordedValue => ({
        value: values?.get(key) ?? missing,
        unknown: unknowns?.get(key) ?? missing,
        sensitive: secrets?.get(key) ?? missing,
      });
      result = new Mapping(
        "map",
        keys.map((key) => [Text.of(key), this.#read(element(key), name)]),
      );
    }
    if (!sensitive.isTrue || result === null) return result;
    const { address, sensitiveLabels } = this.#resource;
    const key = `${name} ${result instanceof Text ? result.value : address}`;
    const label = sensitiveLabels.get(key) ?? `${address}.${name}`;
    sensitiveLabels.set(key, label);
    return new Sensitive(
      result,
      { reason: `${label} is sensitive, so Pail does not show it.`, remedy: "If it is no secret, remove the mark." },
      label,
    );
  }

  #unknown(name: string): Unknown {
    return new Unknown({
      reason: `The plan does not know the ${name} of ${this.#resource.address} until it is applied.`,
      remedy: "Check the Terraform folder itself, or the state after applying.",
    });
  }
}

/** What is sensitive as a whole is sensitive in every part. */
function step({ value, unknown, sensitive }: RecordedValue, key: string | number): RecordedValue {
  return {
    value: value.get(key),
    unknown: unknown.get(key),
    sensitive: sensitive.isTrue ? sensitive : sensitive.get(key),
  };
}
