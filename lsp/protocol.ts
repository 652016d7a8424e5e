/** What Pail adds to the Language Server Protocol. The VS Code extension imports this too. */

/** A Pail server whose bucket names and field values complete. */
export interface LiveServer {
  url: string;
  token: string;
}

export interface InitializationOptions {
  server?: LiveServer;
}

/** A notification that replaces the options given at the start. Its parameters are `InitializationOptions`. */
export const SET_OPTIONS = "pail/setOptions";

/** A request, with no parameters, to try the server. It fails with the reason if the server does not answer. */
export const CHECK_SERVER = "pail/checkServer";

/** A request for the access matrix of the workspace that a file belongs to. */
export const ACCESS_MATRIX = "pail/accessMatrix";

export interface AccessMatrixParams {
  uri: string;
}

export interface AccessMatrixResult {
  /** One self-contained page. */
  html: string;
}
