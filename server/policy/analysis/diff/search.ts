/** The types that the searches for gains share. A gain is a request that `from` refuses and `to` grants. */
import type { Check, Grant } from "../../access/grant.js";
import type { Storage } from "../../access/scope.js";
import type { AccessFormulas, KnownFacts } from "../encode.js";
import type { AnalyzedAccess } from "../other-reading.js";
import type { RequestKind } from "../request-kinds.js";
import type { Formula } from "../solver/formula.js";
import type { Model } from "../solver/solve.js";

/** One subject's access, either before or after the change. */
export interface Side {
  access: AnalyzedAccess;
  /** The buckets that `ComparedStorage` picked for this subject, and the fieldsets. */
  storage: Storage;
}

export interface EncodedSide extends Side {
  known: KnownFacts;
  formulas: AccessFormulas;
}

/** What a comparison assumes about the user who holds the policies. */
export interface SubjectAssumptions {
  /** If true, the user holds no other policy. If false, a gain counts even if it needs another policy to take effect. */
  alone: boolean;
  /** The attributes of the user whose values the solver may choose, as in `KnownFacts`. */
  freeAttributes: readonly string[];
  /** The groups that the user is certainly in, for when the solver may choose the user's groups. */
  memberOf: readonly string[];
}

export interface Gain {
  requestKind: RequestKind;
  /** The values that make up the request. */
  model: Model;
  /** The cause, if it is a statement: the ALLOW that now grants the request, or the DENY that no longer refuses it. */
  grant?: Grant;
  /** The cause, if it is a fieldset that no longer hides a field. */
  revealedField?: { fieldset: string; field: string };
  /** What another policy must allow for the gain to take effect. */
  needs: { permission: string; checks: Check[] }[];
}

export interface GainSearch {
  from: EncodedSide;
  to: EncodedSide;
  /** As in `SubjectAssumptions`. */
  alone: boolean;
  /** True for a request on a bucket that exists or could be created in Pail. */
  possibleBuckets: Formula;
  /** True for a request on a bucket that exists. */
  existingBuckets: Formula;
  /**
   * Solves the formula, and then adds each preference in turn, keeping those that can be satisfied too. Preferences
   * only make an example easier to understand: they never decide whether there is one.
   */
  find(formula: Formula, preferences?: readonly Formula[]): Model | undefined;
}
