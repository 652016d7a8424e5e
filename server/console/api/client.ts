/** Calls Pail's public GraphQL API with the user's own token. Every request of the console goes through here. */
import type { Operation } from "./operation.js";

export class ApiError extends Error {
  /** One of the API's error codes, such as FORBIDDEN. It is UNAVAILABLE if the server could not be reached. */
  readonly code: string;

  constructor(message: string, code: string) {
    super(message);
    this.code = code;
  }
}

export function hasErrorCode(error: unknown, code: string): boolean {
  return error instanceof ApiError && error.code === code;
}

export interface Credentials {
  readonly token: string;
  /** Tries to replace a token that the server has refused, and returns whether there is a new one. */
  renew(refusedToken: string): Promise<boolean>;
  /** Ends the sign-in, because the server does not accept the token. */
  reject(reason: string): void;
}

interface ResponseBody<Result> {
  data?: Result;
  errors?: { message: string; extensions?: { code?: string } }[];
}

export class ApiClient {
  readonly #credentials: Credentials;
  /** The user whose view of the data is requested, if it is not the one who signed in. */
  readonly actAs: string | undefined;

  constructor(credentials: Credentials, actAs?: string) {
    this.#credentials = credentials;
    this.actAs = actAs;
  }

  actingAs(user: string | undefined): ApiClient {
    return new ApiClient(this.#credentials, user);
  }

  async request<Result, Variables>(
    operation: Operation<Result, Variables>,
    variables: NoInfer<Variables>,
    signal?: AbortSignal,
  ): Promise<Result> {
    return readResult(await this.#post(operation, variables, "application/json", signal));
  }

  /** Resolves once the subscription is open. The generator ends only with an error. */
  async subscribe<Result, Variables>(
    operation: Operation<Result, Variables>,
    variables: NoInfer<Variables>,
    signal: AbortSignal,
  ): Promise<AsyncGenerator<Result>> {
    const response = await this.#post(operation, variables, "text/event-stream", signal);
    if (response.body && response.headers.get("content-type")?.startsWith("text/event-stream"))
      return readEvents(response.body.pipeThrough(new TextDecoderStream()).getReader());
    await readResult(response);
    throw new ApiError("The server did not answer with a stream of events.", "UNAVAILABLE");
  }

  async #post<Result, Variables>(
    { name, text }: Operation<Result, Variables>,
    variables: Variables,
    accept: string,
    signal: AbortSignal | undefined,
  ): Promise<Response> {
    const send = (token: string): Promise<Response> =>
      fetch("../graphql", {
        method: "POST",
        headers: {
          accept,
          authorization: `Bearer ${toHeaderValue(token)}`,
          "content-type": "application/json",
          ...(this.actAs !== undefined && { "pail-act-as": toHeaderValue(this.actAs) }),
        },
        body: JSON.stringify({ operationName: name, query: text, variables }),
        signal,
      }).catch((error: unknown) => {
        throw signal?.aborted ? error : new ApiError("The server cannot be reached.", "UNAVAILABLE");
      });
    const { token } = this.#credentials;
    let response = await send(token);
    if (response.status === 401 && (await this.#credentials.renew(token)))
      response = await send(this.#credentials.token);
    if (response.status === 401)
      await readResult(response.clone()).catch((error: Error) => this.#credentials.reject(error.message));
    return response;
  }
}

/** A header can hold only bytes, so text is sent as UTF-8, which the server decodes. */
function toHeaderValue(text: string): string {
  return String.fromCharCode(...new TextEncoder().encode(text));
}

async function readResult<Result>(response: Response): Promise<Result> {
  const body: ResponseBody<Result> | null = await response.json().catch(() => null);
  if (body?.data || body?.errors) return unwrap(body);
  throw new ApiError(`The server did not answer as expected (HTTP ${response.status}).`, "UNAVAILABLE");
}

function unwrap<Result>({ data, errors }: ResponseBody<Result>): Result {
  const error = errors?.[0];
  if (!error && data) return data;
  throw new ApiError(error?.message ?? "The answer is empty.", error?.extensions?.code ?? "INTERNAL_SERVER_ERROR");
}

/** Yields the result in each server-sent event. Pail writes each result on one line. */
async function* readEvents<Result>(reader: ReadableStreamDefaultReader<string>): AsyncGenerator<Result> {
  let partialLine = "";
  for (;;) {
    const chunk = await reader.read().catch(() => undefined);
    if (!chunk || chunk.done) throw new ApiError("The connection to the server ended.", "UNAVAILABLE");
    const lines = chunk.value.split("\n");
    lines[0] = partialLine + lines[0];
    partialLine = lines.pop() ?? "";
    for (const line of lines) if (line.startsWith("data: {")) yield unwrap(JSON.parse(line.slice("data: ".length)));
  }
}
