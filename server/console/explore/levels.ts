export interface LevelClass {
  name: string;
  color: string;
  /** The values of `loglevel` that belong to the class. */
  levels: readonly string[];
}

/** The class of a record that has no level, or one that Grail does not define. */
export const OTHER_LEVELS: LevelClass = { name: "Other", color: "#9aa5b4", levels: [] };

/** The classes in the order in which a histogram stacks them. Errors are at the bottom, where a rise is easiest to see. */
export const LEVEL_CLASSES: readonly LevelClass[] = [
  { name: "Error", color: "#e5484d", levels: ["ERROR", "SEVERE", "CRITICAL", "ALERT", "EMERGENCY"] },
  { name: "Warn", color: "#eba53a", levels: ["WARN"] },
  { name: "Info", color: "#62b0ac", levels: ["INFO", "NOTICE"] },
  { name: "Debug", color: "#a9a3e0", levels: ["DEBUG"] },
  OTHER_LEVELS,
];

export function classOfLevel(level: unknown): LevelClass {
  const name = typeof level === "string" ? level.toUpperCase() : "";
  return LEVEL_CLASSES.find(({ levels }) => levels.includes(name)) ?? OTHER_LEVELS;
}
