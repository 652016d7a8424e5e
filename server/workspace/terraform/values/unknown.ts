/** Where something is written: a file, and offsets into its text. */
export interface FileRange {
  file: string;
  start: number;
  end: number;
}

export interface UnknownCause {
  /** A sentence that says why the value cannot be known. */
  reason: string;
  /** A sentence that says what the author can do about it. */
  remedy: string;
  range?: FileRange;
}

/**
 * A value that cannot be known from the files alone, such as a variable without a value or a data source's result.
 *
 * Code that needs a known operand throws the Unknown that it got instead. The evaluator catches it, and makes it the
 * result of the expression that was being evaluated.
 */
export class Unknown {
  readonly cause: UnknownCause;
  /** The reference that the value stands for, such as `var.environments.production`. It may be shown in its place. */
  readonly label: string | undefined;
  /** Two unknown values with the same identity are equal, in any version of the files. */
  readonly identity: string | undefined;

  constructor(cause: UnknownCause, label?: string, identity?: string) {
    this.cause = cause;
    this.label = label;
    this.identity = identity;
  }

  /** Returns the result of a computation that depends on this value. It has neither a label nor an identity. */
  derived(): Unknown {
    return new Unknown(this.cause);
  }

  /** Returns an attribute or an element of this value. */
  member(key: string): Unknown {
    const step = /^[\w-]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
    return new Unknown(this.cause, this.label && this.label + step, this.identity && this.identity + step);
  }
}
