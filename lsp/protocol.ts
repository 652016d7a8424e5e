/** Pail's additions to the Language Server Protocol. The VS Code extension also imports this file. */

/** A running Pail server, whose bucket names and field values are offered as completions. */
export interface LiveServer {
  url: string;
  token: string;
}

export interface InitializationOptions {
  server?: LiveServer;
}

/** A notification that replaces the options given at the start. Its parameters are `InitializationOptions`. */
export const SET_OPTIONS = "pail/setOptions";

/** A request that tests the connection to the live server. It has no parameters, and fails with the reason. */
export const CHECK_SERVER = "pail/checkServer";

/** A request for the access matrix of the workspace that a file belongs to. */
export const ACCESS_MATRIX = "pail/accessMatrix";

export interface AccessMatrixParams {
  uri: string;
}

export interface AccessMatrixResult {
  /** A complete HTML page that loads no other resources. */
  html: string;
}

/** A request that runs a DQL query on the live server. It fails with the server's reason. */
export const RUN_QUERY = "pail/runQuery";

export interface RunQueryParams {
  query: string;
}

export interface RunQueryResult {
  records: unknown[];
  notifications: { severity: string; message: string }[];
}
