/** Replaces the characters that PostgreSQL cannot store, so that one of them does not cost a whole record. */

const REPLACEMENT_CHARACTER = "\uFFFD";
/** Deeper values are left alone, so that they cannot overflow the stack. Such a record is refused for its depth. */
const MAX_DEPTH = 64;

/** Replaces each NUL and each lone surrogate with U+FFFD. */
export function repairText(text: string): string {
  const wellFormed = text.isWellFormed() ? text : text.toWellFormed();
  return wellFormed.includes("\0") ? wellFormed.replaceAll("\0", REPLACEMENT_CHARACTER) : wellFormed;
}

/** Repairs all names and texts in an object or array, in place. Returns true if it changed any. */
export function repairRecord(record: object, depth = 0): boolean {
  const members = record as Record<string, unknown>;
  let repaired = false;
  let collisions = 0;
  for (const key of Object.keys(members)) {
    const value = members[key];
    if (typeof value === "string") {
      const text = repairText(value);
      if (text !== value) {
        members[key] = text;
        repaired = true;
      }
    } else if (typeof value === "object" && value !== null && depth < MAX_DEPTH && repairRecord(value, depth + 1)) {
      repaired = true;
    }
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
