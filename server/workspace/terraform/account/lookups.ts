/**
 * Stands in for the Dynatrace provider. Each id that Dynatrace would assign is a symbolic string, which can be passed
 * through lists, maps and modules like any other, and is turned back into a reference when it reaches a binding.
 *
 * The data sources that list all policies or groups are mostly used to look one up by name:
 *
 *   [for policy in data.dynatrace_iam_policies.all.policies : policy.id if policy.name == "Read Logs"][0]
 *
 * Their real content is unknown. In a first evaluation the list therefore has a single entry, "any other policy", whose
 * WildcardName records that it was compared with "Read Logs". The configuration is then evaluated again with an entry
 * for each recorded name. The wildcard stays in the list, so binding the whole list still binds an unknown policy.
 */
import type { Provider, ProviderResource } from "../configuration/context.js";
import { asKnownText } from "../values/operands.js";
import { Text } from "../values/text.js";
import { Unknown } from "../values/unknown.js";
import { Mapping, Sequence, type Value, WildcardName } from "../values/value.js";
import type { ReferenceTarget } from "./collector.js";
import { RESOURCE_TYPES } from "./resource-types.js";

const DATA_SOURCE_ATTRIBUTES = new Map([
  ["data.dynatrace_iam_policy", ["id", "uuid", "name", "account", "environment"]],
  ["data.dynatrace_iam_group", ["id", "name"]],
]);

/** The attributes that Dynatrace fills in. Any other attribute that the configuration does not set is null. */
const COMPUTED_ATTRIBUTES = new Set(["id", "uuid", "uid", "email", "status"]);

export class DynatraceProvider implements Provider {
  /** What each symbolic id refers to. */
  readonly targets = new Map<string, ReferenceTarget>();
  readonly #requestedNames = { policy: new Set<string>(), group: new Set<string>() };

  /** How many names have been looked up in the lists. If an evaluation raises this, it has to be repeated. */
  get requestedNameCount(): number {
    return this.#requestedNames.policy.size + this.#requestedNames.group.size;
  }

  attributeNames(type: string): readonly string[] | undefined {
    return RESOURCE_TYPES.get(type)?.attributes ?? DATA_SOURCE_ATTRIBUTES.get(type);
  }

  computeAttribute(resource: ProviderResource, name: string): Value | undefined {
    const { type, address } = resource;
    if (type === "data.dynatrace_iam_policies" && name === "policies") {
      const unknown = unlisted(address, "policy");
      const others = { account: unknown, environment: unknown, global: unknown };
      return new Sequence(
        "list",
        this.#listed("policy", unknown).map(([name, id]) => Mapping.of({ name, id, uuid: id, ...others })),
      );
    }
    if (type === "data.dynatrace_iam_groups" && name === "groups") return this.#groupsByUuid(address);
    if (!this.attributeNames(type)?.includes(name)) return undefined;
    if (name !== "id" && name !== "uuid") return COMPUTED_ATTRIBUTES.has(name) ? undefined : null;
    if (RESOURCE_TYPES.get(type)?.kind === "bucket") return resource.argument("name");
    if (RESOURCE_TYPES.has(type)) return this.#symbolicId(address, { kind: "id", id: address });
    return this.#idByName(
      type === "data.dynatrace_iam_policy" ? "policy" : "group",
      asKnownText(resource.argument("name")),
    );
  }

  #groupsByUuid(address: string): Value {
    const groups = this.#listed("group", unlisted(address, "group"));
    return new Mapping(
      "map",
      groups.map(([name, id]) => [id, name]),
    );
  }

  #listed(kind: "policy" | "group", unknown: Unknown): [name: Text, id: Text][] {
    const requested = this.#requestedNames[kind];
    const named = [...requested].map((name): [Text, Text] => [Text.of(name), this.#idByName(kind, Text.of(name))]);
    // The wildcard comes first, so that "the first of the list" is unknown.
    return [[new WildcardName(unknown, requested), Text.ofSymbol(`(any other ${kind})`, unknown)], ...named];
  }

  #idByName(kind: string, name: Text): Text {
    return this.#symbolicId(`the ${kind} ${JSON.stringify(name.value)}`, { kind: "name", name: name.value });
  }

  #symbolicId(owner: string, target: ReferenceTarget): Text {
    const text = `(the id of ${owner})`;
    this.targets.set(text, target);
    const cause = {
      reason: `Dynatrace assigns the id of ${owner}.`,
      remedy: "Check the output of terraform show -json for the applied state.",
    };
    return Text.ofSymbol(text, new Unknown(cause, text, text));
  }
}

function unlisted(address: string, kind: string): Unknown {
  return new Unknown({
    reason: `Only Dynatrace knows all that ${address} lists.`,
    remedy: `Select each ${kind} by its whole name, or check the output of terraform show -json.`,
  });
}
