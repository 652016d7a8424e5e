/**
 * Turns the Dynatrace provider's resources into an account's declarations. The resources come from evaluating a
 * configuration, or from the output of `terraform show -json`.
 */
import {
  type AccountDeclarations,
  type BindingDeclaration,
  type BindingLevel,
  type Declaration,
  emptyDeclarations,
  type Reference,
  type UnreadPart,
} from "../../account/declarations.js";
import type { SourceText, UnknownValue } from "../../account/source-text.js";
import { EvaluationError } from "../values/errors.js";
import { asKey, asMapping, asSequence, asString, asText } from "../values/operands.js";
import { Text } from "../values/text.js";
import { type FileRange, Unknown, type UnknownCause } from "../values/unknown.js";
import { Sequence, type Value } from "../values/value.js";
import { locateParameters } from "./locate-parameters.js";
import type { ResourceBody } from "./resource-body.js";
import type { ResourceKind, ResourceType } from "./resource-types.js";
import { toLocation, toPieces, toUnknownValue } from "./source-texts.js";

/** What an id refers to: a resource, or whatever a data source found under a name. */
export type ReferenceTarget = { kind: "id"; id: string } | { kind: "name"; name: string };

/** Resources must be added in this order, so that it is known whether the target of a reference could be read. */
export const KIND_ORDER: readonly ResourceKind[] = [
  "policy",
  "boundary",
  "group",
  "user",
  "bindings",
  "bucket",
  "role",
];

const ROLE_PERMISSIONS: UnknownValue = {
  reason: "It grants role-based permissions, and Pail examines only policies.",
  remedy: "Review them yourself, or grant the roles with a policy.",
};

export class DeclarationCollector {
  readonly declarations: AccountDeclarations = emptyDeclarations();
  readonly #targets: ReadonlyMap<string, ReferenceTarget>;
  readonly #declaredIds = new Set<string>();
  readonly #policyNamesById = new Map<string, string | undefined>();

  constructor(targets: ReadonlyMap<string, ReferenceTarget>) {
    this.#targets = targets;
  }

  addUnread(
    kind: UnreadPart["kind"],
    id: string,
    { reason, remedy }: UnknownCause,
    range: FileRange,
    group?: Reference,
  ): void {
    this.declarations.unread.push({ kind, id, reason, remedy, location: toLocation(range), ...(group && { group }) });
  }

  add(type: ResourceType, id: string, body: ResourceBody, aliases?: readonly string[]): void {
    const { kind, nameArgument = "", textArgument = "" } = type;
    const { declarations } = this;
    const range = body.locate();
    if (kind === "role") {
      const identity = body.uncertainty
        ? undefined
        : identityOf(
            body,
            type.attributes.filter((name) => name !== "id" && name !== "group"),
          );
      this.#addRole(id, range, this.#reference(body, "group"), identity);
      return;
    }
    if (body.uncertainty) {
      const group = kind === "bindings" ? this.#reference(body, "group") : undefined;
      this.addUnread(kind, id, body.uncertainty.cause, range, group?.kind === "unknown" ? undefined : group);
      // The literal parts of a text can still be checked.
      if (kind !== "policy" && kind !== "boundary") return;
    }
    const location = toLocation(range);
    const declaration = (): Declaration => {
      const given = body.argument(nameArgument);
      const name = given === null ? undefined : body.checking(nameArgument, () => asString(given));
      return { id, location, ...(typeof name === "string" && { name }), ...(aliases && { aliases }) };
    };
    if (kind === "policy" || kind === "boundary") {
      const declared = { ...declaration(), text: readText(body, textArgument) };
      declarations[kind === "policy" ? "policies" : "boundaries"].push(declared);
      if (kind === "policy") this.#policyNamesById.set(id, declared.name);
    } else if (kind === "group") {
      declarations.groups.push(declaration());
      for (const permissions of body.nestedBlocks("permissions"))
        this.#addRole(`${id}.permissions`, range, { kind: "id", id, location }, permissionsIdentity(permissions));
    } else if (kind === "user") {
      declarations.users.push({ ...declaration(), groups: this.#references(body, "groups") });
    } else if (kind === "bindings") {
      const bindings = this.#bindings(body);
      declarations.bindingSets.push({
        id,
        location,
        group: this.#reference(body, "group"),
        level: readLevel(id, body),
        bindings,
      });
    } else {
      const retentionDays = body.argument("retention") === null ? undefined : readText(body, "retention");
      declarations.buckets.push({
        id,
        location,
        name: readText(body, "name"),
        table: readText(body, "table"),
        retentionDays,
      });
    }
    this.#declaredIds.add(id);
  }

  #addRole(id: string, range: FileRange, group: Reference, identity: string | undefined): void {
    const known = group.kind === "unknown" ? {} : { group, identity };
    this.declarations.unread.push({ kind: "role", id, ...ROLE_PERMISSIONS, location: toLocation(range), ...known });
  }

  /** The older resource lists ids in `policies`, and the newer one has a `policy` block for each binding. */
  #bindings(body: ResourceBody): BindingDeclaration[] {
    const plain = (policy: Reference): BindingDeclaration => ({ policy, boundaries: [], parameters: {} });
    const blocks = body.nestedBlocks("policy").map((block) => {
      if (block instanceof Unknown) return plain(this.#resolve(block, body.locate()));
      const policy = this.#reference(block, "id");
      const parametersRange = locateParameters(block, this.#policyName(policy));
      return {
        policy,
        boundaries: this.#references(block, "boundaries"),
        ...readParameters(block),
        ...(parametersRange && { parametersLocation: toLocation(parametersRange) }),
      };
    });
    return [...this.#references(body, "policies").map(plain), ...blocks];
  }

  #policyName(policy: Reference): string | undefined {
    if (policy.kind === "id") return this.#policyNamesById.get(policy.id);
    return policy.kind === "name" ? policy.name : undefined;
  }

  #reference(body: ResourceBody, name: string): Reference {
    return this.#resolve(
      body.checking(name, () => asId(requiredArgument(body, name))),
      body.locate(name),
    );
  }

  /** The provider keeps these lists as sets, so an id that is listed twice counts once. */
  #references(body: ResourceBody, name: string): Reference[] {
    const list = body.argument(name);
    const items =
      list === null ? [] : body.checking(name, () => (list instanceof Unknown ? list : asSequence(list).items));
    const ids =
      items instanceof Unknown
        ? [items]
        : items.filter((item) => item !== null).map((item) => body.checking(name, () => asId(item)));
    const distinct = new Map(ids.map((id) => [id instanceof Text ? id.value : id, id]));
    // A finding about a boundary belongs where it was chosen, which may be the argument of a module.
    const chosenAt = (id: Text | Unknown): FileRange | undefined =>
      name === "boundaries" && id instanceof Text && id.unreadable && !id.unknown ? id.locate() : undefined;
    return [...distinct.values()].map((id) => this.#resolve(id, chosenAt(id) ?? body.locate(name)));
  }

  #resolve(id: Text | Unknown, range: FileRange): Reference {
    const location = toLocation(range);
    const unknownReference = (unknown: Unknown): Reference => ({
      kind: "unknown",
      unknown: toUnknownValue(unknown),
      location,
    });
    if (id instanceof Unknown) return unknownReference(id);
    // A policy's id is its UUID, followed by its level.
    const [uuid = ""] = id.value.split("#-#");
    const target = this.#targets.get(id.value) ?? this.#targets.get(uuid);
    if (target?.kind === "id" && !this.#declaredIds.has(target.id))
      return unknownReference(
        new Unknown({ reason: `${target.id} was not examined.`, remedy: "See the reason that is given for it." }),
      );
    if (target?.kind === "id") return { kind: "id", id: target.id, location };
    if (target) return { kind: "name", name: target.name, location };
    const { unreadable } = id;
    return unreadable
      ? unknownReference(unreadable)
      : { kind: "uuid", uuid, location: toLocation(id.locate() ?? range) };
  }
}

function asId(value: Value): Text | Unknown {
  return value instanceof Unknown ? value : asKey(value);
}

function requiredArgument(body: ResourceBody, name: string): Value {
  const value = body.argument(name);
  if (value === null) throw new EvaluationError(`The argument ${name} is required.`);
  return value;
}

function readText(body: ResourceBody, name: string): SourceText {
  return toPieces(asText(body.checking(name, () => asText(requiredArgument(body, name)))), body.locate(name));
}

function readLevel(id: string, body: ResourceBody): BindingLevel {
  const isSet = (value: Value): boolean => value instanceof Text && !value.unreadable && value.value !== "";
  const environment = body.argument("environment");
  const account = body.argument("account") ?? body.argument("cluster");
  const isEmpty = environment instanceof Text && environment.value === "";
  // The provider accepts only one of the two arguments.
  if (environment === null || (isEmpty && account !== null) || (isSet(account) && !isSet(environment)))
    return { kind: "account" };
  // An empty id is a variable's default, which is replaced when Terraform runs.
  if (isEmpty) return { kind: "unknown-environment", label: "the environment whose id is not set" };
  const known = body.checking("environment", () => asString(environment));
  if (typeof known === "string") return { kind: "environment", id: known };
  const unknown =
    environment instanceof Text && environment.segments.length === 1 ? environment.unreadable : environment;
  return { kind: "unknown-environment", label: (unknown instanceof Unknown && unknown.label) || `${id}.environment` };
}

function readParameters(block: ResourceBody): Pick<BindingDeclaration, "parameters" | "unknownParameters"> {
  const given = block.argument("parameters");
  if (given === null) return { parameters: {} };
  const range = block.locate("parameters");
  const entries =
    given instanceof Unknown
      ? given
      : block.checking("parameters", () =>
          asMapping(given).entries.flatMap(([name, value]) =>
            value === null ? [] : [[asString(name), toPieces(asText(value), range)] as const],
          ),
        );
  return entries instanceof Unknown
    ? { parameters: {}, unknownParameters: toUnknownValue(entries) }
    : { parameters: Object.fromEntries(entries) };
}

/** Returns a string that changes whenever one of the arguments does, or undefined if that cannot be told. */
function identityOf(body: ResourceBody, names: readonly string[]): string | undefined {
  const parts = names.flatMap((name) => {
    const value = body.argument(name);
    const texts = (value instanceof Sequence ? value.items : [value]).map((item) =>
      asText(body.checking(name, () => asText(item ?? Text.of("")))),
    );
    return [
      name,
      ...texts.flatMap((text) =>
        text.unreadable ? text.segments.map((part) => (part.unknown ? part.unknown.identity : part.text)) : text.value,
      ),
    ];
  });
  return parts.includes(undefined) ? undefined : JSON.stringify(parts);
}

function permissionsIdentity(permissions: ResourceBody | Unknown): string | undefined {
  const blocks = permissions instanceof Unknown ? [permissions] : permissions.nestedBlocks("permission");
  const parts = blocks.map((block) =>
    block instanceof Unknown ? undefined : identityOf(block, ["name", "type", "scope"]),
  );
  return parts.includes(undefined) ? undefined : parts.sort().join();
}
