/**
 * Text that remembers where it was written, so that a finding can point at the place where the author can fix it.
 *
 * Terraform can build one policy from several files. For example, take `"ALLOW ${var.what} WHERE ${data.a.b.c}"` in
 * main.tf, with `what = "storage:logs:read"` in terraform.tfvars. The text has four pieces:
 *
 *   "ALLOW "              in main.tf
 *   "storage:logs:read"   in terraform.tfvars
 *   " WHERE "             in main.tf
 *   unknown               at `data.a.b.c` in main.tf
 */
import type { TextSpan } from "../../policy/syntax/span.js";

/** A range of a file. `file` is a path of the account's `FileSystem`. */
export interface SourceLocation {
  file: string;
  span: TextSpan;
}

/** Why a value cannot be known from the files. */
export interface UnknownValue {
  /** A complete sentence, such as "The variable team has no value." */
  reason: string;
  /** A complete sentence that says how to make the value known, such as "Give it one with --var-file." */
  remedy: string;
  /**
   * Two unknown values with the same identity are the same value, in any version of the files. An example is
   * `var.team`. Without an identity, `pail diff` assumes that the value may change whenever any file does.
   */
  identity?: string;
}

export interface TextPiece {
  /** The text after escape sequences are decoded. It is ignored if the piece is unknown. */
  text: string;
  /**
   * If the span is as long as the text, they correspond character by character. Otherwise the whole piece corresponds
   * to the whole span, as with an escape sequence or the result of a function.
   */
  location: SourceLocation;
  unknown?: UnknownValue;
  /** True if the text comes from a sensitive variable, and so must never be printed. */
  sensitive?: boolean;
}

export type SourceText = readonly TextPiece[];

export function literalText(text: string, location: SourceLocation): SourceText {
  return [{ text, location }];
}

export function unknownText(unknown: UnknownValue, location: SourceLocation): SourceText {
  return [{ text: "", location, unknown }];
}

/** Returns the whole text, or undefined if a piece of it is unknown or sensitive. */
export function knownText(pieces: SourceText): string | undefined {
  if (pieces.some(({ unknown, sensitive }) => unknown || sensitive)) return undefined;
  return pieces.map(({ text }) => text).join("");
}
