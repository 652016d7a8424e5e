import type { Binding } from "../access/bind.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Boundary } from "../syntax/ast.js";
import type { Span } from "../syntax/span.js";
import type { Rule } from "./rule.js";

/** The spans are in the file that declares the binding. */
export interface PlacedBinding extends Binding {
  span: Span;
  boundaries: readonly { name: string; syntax: Boundary; span: Span }[];
}

/** A rule that looks at the bindings of each group. */
export type BindingRule = Rule<{
  groups: readonly { name: string; bindings: readonly PlacedBinding[] }[];
  buckets: readonly { name: string }[];
  catalog: Catalog;
}>;
