/** Replaces the characters that PostgreSQL cannot store, so that one of them does not cost a whole record. */

const REPLACEMENT_CHARACTER = "\uFFFD";
/** Deeper values are left alone, so that they cannot overflow the stack. Such a record is refused for its depth. */
const MAX_DEPTH = 64;

/** What a sender is told if its request was repaired. */
export const REPAIR_WARNING = "A NUL, a lone surrogate or an invalid byte was replaced by U+FFFD.";

/** Replaces each NUL and each lone surrogate with U+FFFD. */
export function repairText(text: string): string {
  const wellFormed = text.isWellFormed() ? text : text.toWellFormed();
  return wellFormed.includes("\0") ? wellFormed.replaceAll("\0", REPLACEMENT_CHARACTER) : wellFormed;
}

/** Repairs all names and texts in an object or array, in place. Returns true if it changed any. */
export function repairRecord(record: object, depth = 0): boolean {
  const members = record as Record<string, unknown>;
  let repaired = false;
  if (Array.isArray(record)) {
    for (let index = 0; index < record.length; index++) if (repairMember(members, index, depth)) repaired = true;
    return repaired;
  }
  let collisions = 0;
  for (const key of Object.keys(members)) {
    if (repairMember(members, key, depth)) repaired = true;
    let name = repairText(key);
    if (name === key) continue;
    // Two names may differ only in their bad characters, and both values must be kept.
    while (Object.hasOwn(members, name)) name = `${repairText(key)}.overwritten${++collisions}`;
    members[name] = members[key];
    delete members[key];
    repaired = true;
  }
  return repaired;
}

function repairMember(members: Record<string, unknown>, key: string | number, depth: number): boolean {
  const value = members[key];
  if (typeof value !== "string")
    return typeof value === "object" && value !== null && depth < MAX_DEPTH && repairRecord(value, depth + 1);
  const text = repairText(value);
  if (text === value) return false;
  members[key] = text;
  return true;
}
