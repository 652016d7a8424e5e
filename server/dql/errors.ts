/** Errors and notifications of DQL, with the types and positions that Grail's clients expect. */
import { PailError } from "../core/errors.js";

/** A part of the query's text, as offsets. The end is excluded. */
export interface Span {
  start: number;
  end: number;
}

export type DqlErrorType =
  | "PARSE_ERROR"
  | "UNKNOWN_COMMAND"
  | "UNKNOWN_FUNCTION"
  | "UNKNOWN_PARAMETER"
  | "UNKNOWN_DATA_OBJECT"
  | "MISSING_PARAMETER"
  | "INVALID_PARAMETER"
  | "INVALID_PATTERN"
  | "INVALID_TIMEFRAME"
  | "DATATYPE_MISMATCH"
  | "FIELD_DOES_NOT_EXIST"
  | "UNRESOLVED_VARIABLE"
  | "NOT_SUPPORTED"
  | "LIMIT_EXCEEDED";

/** A fault of the query. If a function, a pattern or a source throws one without a span, its caller adds one. */
export class DqlError extends PailError {
  /** `details` may hold `name`, for what is unknown or not supported, or `limit` and `max`. */
  constructor(
    readonly type: DqlErrorType,
    message: string,
    public span?: Span,
    details: Record<string, unknown> = {},
  ) {
    super(type === "LIMIT_EXCEEDED" ? type : "BAD_USER_INPUT", message, { errorType: type, ...details });
  }
}

/** `kind` says what the name is, as in "command" or "matcher". */
export function notSupported(kind: string, name: string, span?: Span): DqlError {
  return new DqlError("NOT_SUPPORTED", `Pail does not support the ${kind} \`${name}\`.`, span, { name });
}

/** Runs `work`, and gives the span to a DqlError that has none. */
export function withSpan<T>(span: Span, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof DqlError) error.span ??= span;
    throw error;
  }
}

/** Something that the reader of a result should know, such as that it was cut. */
export interface Notification {
  severity: "INFO" | "WARNING";
  type: string;
  message: string;
  span?: Span;
}

export interface TextPosition {
  index: number;
  line: number;
  column: number;
}

/** Converts a span to Grail's form, in which lines and columns count from 1 and the end is included. */
export function syntaxPosition(query: string, span: Span): { start: TextPosition; end: TextPosition } {
  const at = (index: number): TextPosition => {
    const lines = query.slice(0, index).split(/\r\n?|\n/);
    return { index, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
  };
  return { start: at(span.start), end: at(Math.max(span.start, span.end - 1)) };
}
