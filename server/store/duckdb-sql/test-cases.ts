export type ConditionOn = (expression: string) => string;

/** How to test each kind of value. A kind that has no member never matches. */
export interface TestCases {
  string?: ConditionOn;
  number?: ConditionOn;
  /** The condition on any other value, as PostgreSQL prints it. */
  json?: ConditionOn;
  /** Tests a string in memory. With it, the strings that the catalogue lists can decide the test for a whole segment. */
  matchesString?: (text: string) => boolean;
  /** Tells whether any number between these two can match. */
  mayMatchBetween?: (min: number, max: number) => boolean;
}
