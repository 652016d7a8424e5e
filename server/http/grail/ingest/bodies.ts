/** Splits the body of an ingest request into its records. */
import { badInput, PailError, quoted } from "../../../core/errors.js";
import type { Limits } from "../../../core/limits.js";
import { isObject } from "../../../core/storable.js";
import { checkBatchSize } from "../../../ingest/batch-size.js";
import { RecordProblem } from "../../../ingest/flatten.js";
import { parseJsonText } from "../../json.js";

export type BodyReader = (text: string, limits: Limits) => unknown[];

/** One object is shared by all such lines, because creating an error for each of many bad lines would be slow. */
const INVALID_LINE = new RecordProblem(undefined, "is not valid JSON");

/** Replaces each invalid byte and calls `onRepair` if there is any. It drops a byte order mark. */
type BodyDecoder = (body: Buffer, onRepair: () => void) => string;

/** Returns a decoder for the charset of a content type. */
export function decoderFor(contentType: string): BodyDecoder {
  const charset = /;\s*charset="?([^\s;"]+)/i.exec(contentType)?.[1] ?? "utf-8";
  try {
    const strictDecoder = new TextDecoder(charset, { fatal: true });
    return (body, onRepair) => {
      try {
        return strictDecoder.decode(body);
      } catch {
        onRepair();
        return new TextDecoder(charset).decode(body);
      }
    };
  } catch {
    throw badInput(`The charset ${quoted(charset)} is not supported. Send UTF-8.`, { unsupportedMediaType: true });
  }
}

export const readJson: BodyReader = (text) => {
  const json = parseJsonText(text, { largeIntegersAsText: true });
  if (Array.isArray(json)) return json;
  if (isObject(json)) return [json];
  throw badInput("The body must be a JSON object, or an array of objects.");
};

/** A line that is not JSON gives a RecordProblem in its place, so that the other lines can be stored. */
export const readJsonLines: BodyReader = (text, limits) => {
  const lines = (): Iterable<RegExpMatchArray> => text.matchAll(/\S[^\n]*/g);
  let lineCount = 0;
  for (const _ of lines()) lineCount++;
  checkBatchSize(lineCount, limits);
  const options = { largeIntegersAsText: true, count: { containers: 0 } };
  return Array.from(lines(), ([line]) => {
    try {
      return parseJsonText(line, options);
    } catch (error) {
      if (error instanceof PailError && error.code === "BAD_USER_INPUT") return INVALID_LINE;
      throw error;
    }
  });
};

/** The whole text is one record, however many lines it has. */
export const readPlainText: BodyReader = (text) => {
  if (text === "") throw badInput("The body is empty.");
  return [{ content: text }];
};
