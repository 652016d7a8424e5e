/** Translates the evaluator's strings, ranges and unknown values to those of the account model. */
import type { SourceLocation, TextPiece, UnknownValue } from "../../account/source-text.js";
import { asText } from "../values/operands.js";
import { Text } from "../values/text.js";
import type { FileRange, Unknown } from "../values/unknown.js";
import { Sensitive, withoutOrigin } from "../values/value.js";

export function toLocation({ file, start, end }: FileRange): SourceLocation {
  return { file, span: { start, end } };
}

export function toUnknownValue({ cause: { reason, remedy }, identity }: Unknown): UnknownValue {
  return identity === undefined ? { reason, remedy } : { reason, remedy, identity };
}

/** `fallback` is used for a piece that was written nowhere, such as the digits of a computed number. */
export function toPieces({ segments }: Text, fallback: FileRange): TextPiece[] {
  if (segments.length === 0) return [{ text: "", location: toLocation(fallback) }];
  return segments.flatMap(({ text, origin = fallback, unknown }): TextPiece[] => {
    if (!unknown) return [{ text, location: toLocation(origin) }];
    const secret = unknown instanceof Sensitive ? withoutOrigin(unknown.secret) : null;
    // A sensitive piece points at the reference, so that no finding shows the line on which the secret is written.
    if (secret instanceof Text || (secret !== null && typeof secret !== "object"))
      return toPieces(asText(secret), origin).map((piece) => ({
        ...piece,
        location: toLocation(origin),
        sensitive: true,
      }));
    return [{ text: "", location: toLocation(origin), unknown: toUnknownValue(unknown) }];
  });
}
