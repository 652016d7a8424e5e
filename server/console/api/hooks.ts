import {
  keepPreviousData,
  QueryClient,
  type UseMutationResult,
  type UseQueryResult,
  useMutation,
  useQuery,
  useQueryClient,
} from "@tanstack/preact-query";
import { createContext } from "preact";
import { useContext, useRef } from "preact/hooks";
import type { ApiClient } from "./client.js";
import type { Operation } from "./operation.js";

/** An answer is dropped as soon as nothing shows it, so a revoked user cannot go back to it. */
export function createQueryClient(): QueryClient {
  return new QueryClient({
    defaultOptions: {
      queries: { gcTime: 0, retry: false, refetchOnWindowFocus: false, networkMode: "always" },
      mutations: { gcTime: 0, networkMode: "always" },
    },
  });
}

export const ApiContext = createContext<ApiClient | undefined>(undefined);

export function useApi(): ApiClient {
  const api = useContext(ApiContext);
  if (!api) throw new Error("Nobody is signed in.");
  return api;
}

interface OperationOptions {
  enabled?: boolean;
  /** Goes on showing the last answer while the one for new variables is loading. */
  keepPrevious?: boolean;
  /** A new value runs the query again, even with the same variables. */
  run?: unknown;
  refetchOnWindowFocus?: boolean;
  refetchInterval?: number;
}

export function useOperation<Result, Variables>(
  operation: Operation<Result, Variables>,
  variables: NoInfer<Variables>,
  { keepPrevious, run, ...options }: OperationOptions = {},
): UseQueryResult<Result> {
  const api = useApi();
  return useQuery({
    queryKey: [operation.name, variables, api.actAs, run],
    queryFn: ({ signal }) => api.request(operation, variables, signal),
    placeholderData: keepPrevious ? keepPreviousData : undefined,
    ...options,
  });
}

/**
 * Makes a change, and then reads again all that is on the screen. It does so after a failure too, since a conflict means
 * that the screen is out of date.
 */
export function useChange<Result>(
  change: (api: ApiClient) => Promise<Result>,
  onDone?: (result: Result) => void,
): UseMutationResult<Result, Error, void> {
  const api = useApi();
  const queryClient = useQueryClient();
  // useMutation takes new options only after the next paint, so a quick Enter would send the form without its last edit.
  const latest = useRef({ change, onDone });
  latest.current = { change, onDone };
  return useMutation({
    mutationFn: () => latest.current.change(api),
    onSuccess: (result) => latest.current.onDone?.(result),
    onSettled: () => void queryClient.invalidateQueries(),
  });
}
