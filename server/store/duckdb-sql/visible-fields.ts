/**
 * The fields of a segment as one user sees them, which means that a hidden field is absent. A field is hidden by its
 * name, or as the copy of a hidden field. server/policy/access/copies.ts explains the second case.
 */
import { type CopyRule, LEVEL_PAIRS } from "../../policy/access/copies.js";
import { isHidden } from "../../policy/access/levels.js";
import type { BucketScope } from "../../policy/access/scope.js";
import { BUCKET_FIELD } from "../../query/filter.js";
import type { Segment } from "../segments/catalog.js";
import { allSql, anySql, type DuckDbParameters, FALSE, notSql, TRUE } from "./expression.js";
import { absentWhen, type FieldLookup, type FieldSql, fieldTextSql, printedField, storedFields } from "./field-sql.js";

export class VisibleFields {
  readonly #segment: Segment;
  readonly #scope: BucketScope;
  readonly #parameters: DuckDbParameters;
  readonly #stored: FieldLookup;

  constructor(segment: Segment, scope: BucketScope, parameters: DuckDbParameters) {
    this.#segment = segment;
    this.#scope = scope;
    this.#parameters = parameters;
    this.#stored = storedFields(segment, parameters);
  }

  /** Returns a field that a query names. That can also be the record's bucket. */
  get(name: string): FieldSql {
    if (name !== BUCKET_FIELD) return this.#visible(name);
    const bucket = this.#scope.bucket.name;
    return { string: this.#parameters.bind(bucket), listedStrings: [bucket], isAlwaysString: true };
  }

  /** Returns the fields that have columns of their own. */
  columns(): { name: string; field: FieldSql }[] {
    return this.#segment.fields.map(({ name }) => ({ name, field: this.#visible(name) }));
  }

  /** Returns the list of a record's other visible fields, each with a `key` and a printed `value`, if there can be any. */
  rareEntriesSql(): string | undefined {
    const { hidden } = this.#scope;
    if (this.#segment.rareFieldNames?.every((name) => isHidden(name, hidden))) return undefined;
    if (hidden.length === 0) return "map_entries(rare)";
    const isHiddenByName = hidden.map((name) => `starts_with(entry.key || '.', ${this.#parameters.bind(`${name}.`)})`);
    const isHiddenCopy = this.#isHiddenCopySql(
      (names) => `list_contains(${this.#parameters.bindList(names)}, entry.key)`,
      printedField("entry.value"),
    );
    return `list_filter(map_entries(rare), lambda entry: ${notSql(anySql([...isHiddenByName, isHiddenCopy]))})`;
  }

  #visible(name: string): FieldSql {
    if (isHidden(name, this.#scope.hidden)) return {};
    const field = this.#stored(name);
    const isHiddenCopy = this.#isHiddenCopySql((names) => (names.includes(name) ? TRUE : FALSE), field);
    return absentWhen(isHiddenCopy, field);
  }

  /** `hasNameIn` returns the condition that the field has one of these names. */
  #isHiddenCopySql(hasNameIn: (names: readonly string[]) => string, field: FieldSql): string {
    return anySql(
      this.#scope.copies.map((copy) => {
        const repeatsDerived = allSql([hasNameIn(copy.sources), this.#matchesDerivedSql(copy, field)]);
        const isDerivedHidden = copy.isDerivedHidden
          ? TRUE
          : anySql(copy.hiddenSources.map((source) => this.#matchesDerivedSql(copy, this.#stored(source))));
        return allSql([anySql([hasNameIn([copy.derived]), repeatsDerived]), isDerivedHidden]);
      }),
    );
  }

  #matchesDerivedSql({ derived, comparison }: CopyRule, source: FieldSql): string {
    const derivedText = this.#stored(derived).string;
    const sourceText = comparison === "text" ? source.string : fieldTextSql(source);
    if (!derivedText || !sourceText) return FALSE;
    if (comparison === "text") return `(rtrim(${sourceText}, chr(13) || chr(10)) = ${derivedText})`;
    // DuckDB's `lower` would turn "İ" into "i", so that "İNFO" would count as a level.
    const isAscii = `strlen(${sourceText}) = length(${sourceText})`;
    const pair = `lower(${sourceText}) || ' ' || ${derivedText}`;
    return `(${isAscii} AND list_contains(${this.#parameters.bindList([...LEVEL_PAIRS])}, ${pair}))`;
  }
}
