/** What the search for gains, from one side to the other, works with. */
import type { Access, Check, Grant } from "../../access/grant.js";
import type { Storage } from "../../access/scope.js";
import type { RequestKind } from "../actions.js";
import type { KnownFacts, AccessFormulas } from "../encode.js";
import type { Formula } from "../solver/formula.js";
import type { Model } from "../solver/solve.js";

export interface Side {
  access: Access;
  /** Aligned with the other side's. */
  storage: Storage;
}

export interface SubjectAssumptions {
  /** The subject holds nothing else. Otherwise a gain also counts if it takes another policy to show. */
  alone: boolean;
  /** As in `Givens`. */
  freeAttributes: readonly string[];
  /** The groups that the subject is in for certain, where its groups are unsettled. */
  memberOf: readonly string[];
}

export interface Gain {
  requestKind: RequestKind;
  model: Model;
  /** The ALLOW that grants it, or the DENY that no longer refuses it. */
  grant?: Grant;
  /** Or else, the fieldset that no longer hides this field. */
  revealedField?: { fieldset: string; field: string };
  /** What another policy must allow for the gain to show. */
  needs: { permission: string; checks: Check[] }[];
}

export interface GainSearch {
  from: Side & { givens: KnownFacts; meaning: AccessFormulas };
  to: GainSearch["from"];
  alone: boolean;
  /** The buckets of Pail, present and future. */
  possibleBuckets: Formula;
  existingBuckets: Formula;
  /** Solves the formula, with as many of the wishes as can be met. They make an example plainer. */
  find(formula: Formula, wishes?: readonly Formula[]): Model | undefined;
}
