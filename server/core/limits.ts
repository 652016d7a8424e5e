export const MAX_POLICY_BYTES = 1024 * 1024;

/** Operators can change each of these limits. An error names the exceeded limit by its key, in `extensions.limit`. */
export const DEFAULT_LIMITS = {
  /** The size of a request's body, after decompression. */
  bodyBytes: 16 * 1024 * 1024,
  /** The size of a request's URL and headers. An access token that lists many groups can exceed Node's 16 kB. */
  headerBytes: 64 * 1024,
  recordsPerRequest: 50_000,
  /** The size of a record or an entity, as PostgreSQL prints it. */
  recordBytes: 16 * 1024 * 1024,
  /** The size of all the records or entities of one write, after they have been flattened. */
  batchBytes: 80 * 1024 * 1024,
  fieldsPerRecord: 500,
  recordDepth: 16,
  pageSize: 1000,
  summaryRows: 10_000,
  filterNodes: 500,
  filterDepth: 20,
  policyBytes: MAX_POLICY_BYTES,
  /** The work to prove what a plan of `pail apply` leaves in force, in the solver's steps. */
  applyProofSteps: 200_000_000,
  queryMilliseconds: 30_000,
  graphqlDepth: 20,
  graphqlAliases: 100,
  graphqlTokens: 50_000,
  graphqlCost: 200_000,
  /** This is counted for each user, in each server process. */
  requestsPerSecond: 2000,
  /** The number of live tails that may be open at once in each server process. */
  tails: 200,
  tailsPerUser: 50,
  /** The number of one user's requests that are still being answered, in each server process. */
  openRequests: 1000,
  /** The number of connections from one address that carry no request, in each server process. */
  idleConnections: 2000,
  /** How long a client may pause while it sends a body or receives a response. */
  clientIdleMilliseconds: 30_000,
  /** How many bodies of the largest size fit in memory at once. Each user gets the room of one. */
  largeBodies: 4,
  /** The size of a GraphQL response, and of the rows that are read for it. */
  responseBytes: 64 * 1024 * 1024,
  /** The number of fields in the lists of a GraphQL response. */
  responseValues: 1_000_000,
  /** The size of all of one user's responses that have not been delivered yet, in each server process. */
  pendingResponseBytes: 128 * 1024 * 1024,
  /** The size of all the arguments of a GraphQL operation. A variable counts each time that it is used. */
  argumentBytes: 32 * 1024 * 1024,
  /** The length of an alias, or of a name in an argument. */
  nameLength: 4096,
  /** The length of a list in an argument. */
  listItems: 100_000,
  /** The size to which the audit event of a query or a refusal is shortened. */
  auditEventBytes: 64 * 1024,
  /** The size of the audit events that wait to be written, in each server process. Each user gets a quarter. */
  auditQueueBytes: 64 * 1024 * 1024,
  /** The number of one user's tokens that have not expired. */
  tokensPerUser: 250,
  /** The length of a DQL query's text. */
  dqlQueryLength: 100_000,
  /** How deeply expressions and subqueries may be nested. */
  dqlDepth: 100,
  dqlSubqueries: 20,
  /** The estimated size of all that a DQL query holds at once: groups, sorted rows, joined rows and the result. */
  dqlMemoryBytes: 128 * 1024 * 1024,
  /** The estimated size of one value that DQL computes. */
  dqlValueBytes: 4 * 1024 * 1024,
  /** The most records that a caller can ask a DQL query for. A longer result is cut. */
  dqlResultRecords: 100_000,
  /** The estimated size at which a DQL result is cut. */
  dqlResultBytes: 32 * 1024 * 1024,
  /** The number of points in one time series. */
  dqlSeriesPoints: 1500,
  /** The number of DQL queries that run at once in each server process. Further ones wait. */
  dqlQueries: 6,
  dqlQueriesPerUser: 3,
  /** The number of one user's queries from Grail's API that wait or run, in each server process. */
  dqlOpenQueriesPerUser: 100,
  /** The size of the results that the database keeps for polls. Each user gets a quarter. */
  dqlStoredResultBytes: 512 * 1024 * 1024,
};

export type Limits = Readonly<Record<keyof typeof DEFAULT_LIMITS, number>>;
