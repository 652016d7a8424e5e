/**
 * The options of a property test. Its seed is fixed, so that every run tries the same inputs.
 *
 * To try other inputs, set PAIL_TEST_SEED to a number, which is added to every seed. To try more of them, set
 * PAIL_TEST_RUNS_FACTOR, which multiplies every number of runs.
 */
export function seeded(seed: number, numRuns = 100) {
  return {
    seed: seed + Number(process.env.PAIL_TEST_SEED ?? 0),
    numRuns: Math.ceil(numRuns * Number(process.env.PAIL_TEST_RUNS_FACTOR ?? 1)),
  };
}
