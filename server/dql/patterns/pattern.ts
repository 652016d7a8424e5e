/** What the `parse` command needs from a compiled DPL pattern. */
import type { TypeName, Value } from "../values/value.js";

export interface CompiledPattern {
  /** The fields that the pattern exports, in order. The type is left out if it can vary. */
  fields: readonly { name: string; type?: TypeName }[];
  /** Returns one value for each field, or null if the text does not match. The next call may reuse the array. */
  match(text: string): readonly Value[] | null;
}
