export type ErrorCode =
  | "UNAUTHENTICATED"
  | "FORBIDDEN"
  | "NOT_FOUND"
  | "CONFLICT"
  | "BAD_USER_INPUT"
  | "INVALID_POLICY"
  | "LIMIT_EXCEEDED"
  | "UNAVAILABLE";

/** An error whose message may be shown to the caller. Any other error is logged, and the caller sees a generic one. */
export class PailError extends Error {
  readonly code: ErrorCode;
  /** Facts about the error for programs to read. They become the GraphQL error's `extensions`. */
  readonly details: Readonly<Record<string, unknown>>;

  constructor(code: ErrorCode, message: string, details: Record<string, unknown> = {}) {
    super(message);
    this.name = "PailError";
    this.code = code;
    this.details = details;
  }
}

export function badInput(message: string, details?: Record<string, unknown>): PailError {
  return new PailError("BAD_USER_INPUT", message, details);
}

export function notFound(kind: string, name: string): PailError {
  return new PailError("NOT_FOUND", `There is no ${kind} ${quoted(name)}.`);
}

/** The part of a caller's access that tells whether a narrowed token is the reason for a refusal. */
interface NarrowedAccess {
  withheldByToken?: readonly string[];
}

/**
 * `action` completes the message "You may not …". `joiner` says whether the caller needs all the missing permissions,
 * or any one of them. If the user has one that their narrowed token leaves out, the message blames the token.
 */
export function forbidden(
  action: string,
  missingPermissions: readonly string[],
  { withheldByToken = [] }: NarrowedAccess,
  joiner: "and" | "or" = "and",
): PailError {
  const list = (permissions: readonly string[]): string => permissions.join(` ${joiner} `);
  const missingFromToken = missingPermissions.filter((permission) => withheldByToken.includes(permission));
  if (missingFromToken.length === 0)
    return new PailError("FORBIDDEN", `You may not ${action}: missing ${list(missingPermissions)}.`, {
      missingPermissions,
    });
  const others = missingPermissions.filter((permission) => !missingFromToken.includes(permission));
  const alsoMissing = joiner === "and" && others.length > 0 ? ` You are also missing ${list(others)}.` : "";
  const message = `You may not ${action}: your token is narrowed, and is missing ${list(missingFromToken)}.${alsoMissing}`;
  return new PailError("FORBIDDEN", message, { missingPermissions, missingFromToken });
}

/** `limit` is the name of the limit, as the manual lists it. */
export function limitExceeded(limit: string, max: number, message: string): PailError {
  return new PailError("LIMIT_EXCEEDED", `${message}; the limit (${limit}) is ${max}.`, { limit, max });
}

/** Quotes, escapes and shortens a user's text, for use inside a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 120 ? `${text.slice(0, 120)}…` : text);
}
