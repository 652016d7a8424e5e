/** Checks and look-ups that all named objects share. `kind` names the type of object in messages, such as "group". */

import { badInput, notFound, PailError, quoted } from "../core/errors.js";
import { checkText, textProblem } from "../core/storable.js";

export function checkName(kind: string, name: string): void {
  checkText(name, `The ${kind}'s name`);
  if (name.length < 1 || name.length > 200 || name !== name.trim() || /\p{Cc}/u.test(name)) {
    throw badInput(
      `The ${kind}'s name ${quoted(name)} must have 1 to 200 characters, must not contain a control character, and must not start or end with whitespace.`,
    );
  }
  // The name of every single sign-on user has a colon, so it can never equal the name of a local user.
  if (kind === "user" && name.includes(":")) throw badInput(`The user's name ${quoted(name)} must not have a colon.`);
}

/** Checks a free text such as a description. `subject` starts the error message: "The description". */
export function checkFreeText(subject: string, text: string | null | undefined): void {
  if (text == null) return;
  checkText(text, subject);
  if (text.length > 2000) throw badInput(`${subject} must not be longer than 2000 characters.`);
}

/** Runs `lookUp`, unless `name` is text that PostgreSQL would reject, in which case no object can have that name. */
export async function findIfValidName<T>(name: string, lookUp: () => Promise<T | null>): Promise<T | null> {
  return textProblem(name) ? null : lookUp();
}

export async function findOrThrow<T>(kind: string, name: string, lookUp: () => Promise<T | null>): Promise<T> {
  const found = await findIfValidName(name, lookUp);
  if (found === null) throw notFound(kind, name);
  return found;
}

/** Checks that a name is valid and free. Changes happen one at a time, so it is still free when it is stored. */
export async function checkNewName(kind: string, name: string, lookUp: () => Promise<unknown>): Promise<void> {
  checkName(kind, name);
  if (await lookUp()) throw conflict(`There is a ${kind} ${quoted(name)} already.`);
}

/** Optimistic locking: refuses an update that is based on an outdated version of the object. */
export function checkVersion(kind: string, current: { name: string; version: number }, expectedVersion: number): void {
  if (current.version === expectedVersion) return;
  throw new PailError(
    "CONFLICT",
    `The ${kind} ${quoted(current.name)} is at version ${current.version}, not ${expectedVersion}. Read it again, and retry.`,
    {
      currentVersion: current.version,
    },
  );
}

export function conflict(message: string): PailError {
  return new PailError("CONFLICT", message);
}
