import { badInput, notFound, PailError, quoted } from "../core/errors.js";
import { checkText, textProblem } from "../core/storable.js";

export function checkName(kind: string, name: string): void {
  checkText(name, `The ${kind}'s name`);
  if (name.length < 1 || name.length > 200 || name !== name.trim() || /\p{Cc}/u.test(name)) {
    throw badInput(
      `The ${kind}'s name ${quoted(name)} must have 1 to 200 characters, with no control character and no blank at either end.`,
    );
  }
  // The users of single sign-on have one, so that none can pass for a local user.
  if (kind === "user" && name.includes(":")) throw badInput(`The user's name ${quoted(name)} must not have a colon.`);
}

export function checkNote(subject: string, text: string | null | undefined): void {
  if (text == null) return;
  checkText(text, subject);
  if (text.length > 2000) throw badInput(`${subject} must not be longer than 2000 characters.`);
}

/** Looks a name up, unless it is one that the database could not even be asked for. */
export async function find<T>(name: string, lookUp: () => Promise<T | null>): Promise<T | null> {
  return textProblem(name) ? null : lookUp();
}

export async function mustFind<T>(kind: string, name: string, lookUp: () => Promise<T | null>): Promise<T> {
  const found = await find(name, lookUp);
  if (found === null) throw notFound(kind, name);
  return found;
}

/** Changes happen one at a time, so the name is still free when it is stored. */
export async function checkNewName(kind: string, name: string, lookUp: () => Promise<unknown>): Promise<void> {
  checkName(kind, name);
  if (await lookUp()) throw conflict(`There is a ${kind} ${quoted(name)} already.`);
}

export function checkVersion(kind: string, current: { name: string; version: number }, given: number): void {
  if (current.version === given) return;
  throw new PailError(
    "CONFLICT",
    `The ${kind} ${quoted(current.name)} is at version ${current.version}, not ${given}. Read it again, and retry.`,
    {
      currentVersion: current.version,
    },
  );
}

export function conflict(message: string): PailError {
  return new PailError("CONFLICT", message);
}
