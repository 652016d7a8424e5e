import type { TypeName } from "../values/value.js";

/** What is known before the run about the fields of the records between two commands. */
export class FieldSet {
  /** The known fields in their order, each with its type if that is certain. */
  readonly types: Map<string, TypeName | undefined>;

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

  copy(): FieldSet {
    return new FieldSet(this.isOpen, this.types);
  }
}
