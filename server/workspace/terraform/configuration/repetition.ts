/** Expands the `count` or `for_each` of a resource or a module call into instances. */
import type { Evaluator } from "../evaluate/evaluator.js";
import { type Scope, withVariable } from "../evaluate/scope.js";
import type { Block } from "../syntax/ast.js";
import { EvaluationError } from "../values/errors.js";
import { asBoolean, asInteger, asKey, asMapping, refuse } from "../values/operands.js";
import { Text } from "../values/text.js";
import type { Unknown } from "../values/unknown.js";
import { type Entry, Mapping, Sequence, type Value } from "../values/value.js";

/** An instance stays in memory, so it costs more than the work of creating it. */
export const STEPS_PER_INSTANCE = 50;

export interface Expansion<Instance> {
  /** If it is unknown which instances there are, this has a single one that stands for them all. */
  instances: Instance[];
  /** What a reference to the whole block gives: the instance, or a tuple or an object of instances. */
  value: Value;
}

/** `suffix` completes the instance's address, as `[0]` and `["blue"]` do. */
export type CreateInstance<Instance> = (suffix: string, scope: Scope, uncertainty?: Unknown) => Instance;

/** Throws the Unknown if it is not known which instances there are. */
export function expand<Instance extends Value>(
  block: Block,
  scope: Scope,
  evaluator: Evaluator,
  create: CreateInstance<Instance>,
): Expansion<Instance> {
  const forEach = block.attributes.get("for_each");
  if (forEach) {
    const entries = forEachEntries(evaluator.evaluate(forEach.value, scope));
    evaluator.budget.spend(entries.length * STEPS_PER_INSTANCE);
    const keyed = entries.map(
      ([key, value]) => [key, create(`[${JSON.stringify(key.value)}]`, withEach(scope, key, value))] as const,
    );
    return { instances: keyed.map(([, instance]) => instance), value: new Mapping("object", keyed) };
  }
  const count = block.attributes.get("count");
  if (count) {
    const length = asInteger(evaluator.evaluate(count.value, scope));
    if (length < 0) throw new EvaluationError("The count must not be negative.");
    evaluator.budget.reserve(length * STEPS_PER_INSTANCE);
    const instances = Array.from({ length }, (_, index) =>
      create(`[${index}]`, withVariable(scope, "count", Mapping.of({ index }))),
    );
    return { instances, value: new Sequence("tuple", instances) };
  }
  // OpenTofu can switch a block off with `lifecycle { enabled = false }`.
  const enabled = block.blocks.find(({ type }) => type === "lifecycle")?.attributes.get("enabled");
  if (enabled && !asBoolean(evaluator.evaluate(enabled.value, scope))) return { instances: [], value: null };
  evaluator.budget.spend(STEPS_PER_INSTANCE);
  const instance = create("", scope);
  return { instances: [instance], value: instance };
}

/** Creates one instance with unknown `each` and `count`, so that the literal parts of its policy can still be checked. */
export function expandUnknown<Instance>(
  unknown: Unknown,
  scope: Scope,
  create: CreateInstance<Instance>,
): Expansion<Instance> {
  const value = unknown.derived();
  return { instances: [create("[*]", withVariable(withVariable(scope, "each", value), "count", value), value)], value };
}

function forEachEntries(collection: Value): readonly Entry[] {
  if (!(collection instanceof Sequence)) return asMapping(collection).entries;
  if (collection.kind !== "set") refuse(collection, "a map or a set of strings for for_each");
  return collection.items.map((item) =>
    item instanceof Text ? [asKey(item), item] : refuse(item, "a string in the set for for_each"),
  );
}

const [KEY, VALUE] = [Text.of("key"), Text.of("value")];

/** Binds `each`, or the iterator of a dynamic block. */
export function withEach(scope: Scope, key: Value, value: Value, name = "each"): Scope {
  return withVariable(
    scope,
    name,
    new Mapping("object", [
      [KEY, key],
      [VALUE, value],
    ]),
  );
}
