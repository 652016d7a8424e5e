/** The state that the steps of `resolveAccount` share: the problems and the unknown parts that they have found. */
import type { Catalog } from "../../policy/catalog/catalog.js";
import type { Severity } from "../../policy/syntax/finding.js";
import type { UnknownPart } from "./account.js";
import type { Declaration, FileFinding } from "./declarations.js";
import type { SourceLocation, UnknownValue } from "./source-text.js";

export class ResolveContext {
  readonly catalog: Catalog;
  readonly findings: FileFinding[] = [];
  readonly #unknownParts = new Map<string, UnknownPart>();
  readonly #filesDigest: string;

  /** `filesDigest` changes whenever a file of the account does. It is the identity of an unknown value that has none. */
  constructor(catalog: Catalog, filesDigest: string) {
    this.catalog = catalog;
    this.#filesDigest = filesDigest;
  }

  get unknownParts(): UnknownPart[] {
    return [...this.#unknownParts.values()];
  }

  report(code: string, severity: Severity, location: SourceLocation, message: string): void {
    this.findings.push({ code, severity, message, ...location });
  }

  /** Records that something was not examined. The same thing is recorded once, however often it is used. */
  addUnknown(subject: Omit<UnknownPart, keyof UnknownValue>, { reason, remedy, identity }: UnknownValue): UnknownPart {
    const part = { ...subject, reason, remedy, identity: identity ?? this.#filesDigest };
    const key = JSON.stringify([part.kind, part.name, reason, part.identity]);
    const recorded = this.#unknownParts.get(key) ?? part;
    this.#unknownParts.set(key, recorded);
    return recorded;
  }
}

/** The declarations of one kind, each turned into a value, which references can find by id, alias or name. */
export class DeclarationIndex<Value> {
  readonly values: Value[] = [];
  readonly byId = new Map<string, Value>();
  readonly byName = new Map<string, Value>();

  /** `create` is given a name that is unique: if two declarations share one, each has its id added. */
  static of<D extends Declaration, Value>(
    context: ResolveContext,
    kind: string,
    declarations: readonly D[],
    create: (declaration: D, name: string) => Value,
  ): DeclarationIndex<Value> {
    const index = new DeclarationIndex<Value>();
    const counts = new Map<string | undefined, number>();
    for (const { name } of declarations) counts.set(name, (counts.get(name) ?? 0) + 1);
    for (const declaration of declarations) {
      const { id, name, aliases = [], location } = declaration;
      if (index.byId.has(id)) {
        const message = `Another ${kind} already has the id ${id}. Rename or remove one of them.`;
        context.report("duplicate-name", "error", location, message);
        const unknown = { reason: "Its id is used twice.", remedy: "Rename or remove one of the two." };
        context.addUnknown({ kind: "other", name: `${kind} ${id}`, location, isReported: true }, unknown);
        continue;
      }
      const isUnique = counts.get(name) === 1;
      const value = create(declaration, name === undefined ? id : isUnique ? name : `${name} (${id})`);
      index.values.push(value);
      for (const key of [id, ...aliases]) index.byId.set(key, value);
      if (name !== undefined && isUnique) index.byName.set(name, value);
    }
    return index;
  }
}
