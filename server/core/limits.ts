export const MAX_POLICY_BYTES = 1024 * 1024;

/** Operators can change each of these limits. An error names the exceeded limit by its key, in `extensions.limit`. */
export const DEFAULT_LIMITS = {
  /** The size of a request's body, after decompression. */
  bodyBytes: 16 * 1024 * 1024,
  recordsPerRequest: 50_000,
  fieldsPerRecord: 500,
  recordDepth: 16,
  pageSize: 1000,
  summaryRows: 10_000,
  filterNodes: 500,
  filterDepth: 20,
  policyBytes: MAX_POLICY_BYTES,
  queryMilliseconds: 30_000,
  graphqlDepth: 20,
  graphqlAliases: 100,
  graphqlTokens: 50_000,
  graphqlCost: 200_000,
  /** This is counted for each user, in each server process. */
  requestsPerSecond: 2000,
  /** The number of live tails that may be open at once in each server process. */
  tails: 200,
};

export type Limits = Readonly<Record<keyof typeof DEFAULT_LIMITS, number>>;
