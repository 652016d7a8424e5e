import type { TypeName } from "../values/value.js";

/** What is known before the run about the fields of the records between two commands. */
export class FieldSet {
  /** The known fields in their order, each with its type if that is certain. */
  readonly types: Map<string, TypeName | undefined>;
  /** The types that a field which is not in `types` is read with, while all such fields come straight from `fetch`. */
  storedTypesOf: ((name: string) => readonly TypeName[]) | undefined;
  #likelyTypes = new Map<string, readonly TypeName[] | undefined>();

  /** `isOpen` says that records may have other fields too, as they do after `fetch`. */
  constructor(
    public isOpen: boolean,
    types: Iterable<readonly [string, TypeName | undefined]> = [],
  ) {
    this.types = new Map(types);
  }

  mayHave(name: string): boolean {
    return this.isOpen || this.types.has(name);
  }

  set(name: string, type: TypeName | undefined, likelyTypes?: readonly TypeName[]): void {
    this.types.set(name, type);
    this.#likelyTypes.set(name, likelyTypes);
  }

  /** Notes that any field whose name has this prefix may be added or replaced. */
  openUnder(prefix: string): void {
    this.isOpen = true;
    this.storedTypesOf = undefined;
    for (const name of this.types.keys()) if (name.startsWith(prefix)) this.set(name, undefined);
  }

  likelyTypesOf(name: string): readonly TypeName[] | undefined {
    return this.types.has(name) ? this.#likelyTypes.get(name) : this.storedTypesOf?.(name);
  }

  copy(): FieldSet {
    const copy = new FieldSet(this.isOpen, this.types);
    copy.storedTypesOf = this.storedTypesOf;
    copy.#likelyTypes = new Map(this.#likelyTypes);
    return copy;
  }
}
