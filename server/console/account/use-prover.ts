import { skipToken, type UseQueryResult, useQuery } from "@tanstack/preact-query";
import type { Answers, Question, Reply } from "./prover-messages.js";

/** The build fills in the name of the worker's bundle. */
declare const PROVER_WORKER_FILE: string;
/** Browsers without Trusted Types lack this object. */
declare const trustedTypes:
  | { createPolicy(name: string, rules: { createScriptURL(): string }): { createScriptURL(url: string): string } }
  | undefined;

const TIME_LIMIT_SECONDS = 30;

const WORKER_ADDRESS = `assets/${PROVER_WORKER_FILE}`;
/** The page's content security policy lets a worker start only from an address that this policy has approved. */
const WORKER_URL =
  typeof trustedTypes === "undefined"
    ? WORKER_ADDRESS
    : trustedTypes.createPolicy("prover", { createScriptURL: () => WORKER_ADDRESS }).createScriptURL("");

/** Each question has a worker of its own, because ending the worker is the only way to stop a proof. */
function ask(question: Question, signal: AbortSignal): Promise<unknown> {
  const worker = new Worker(WORKER_URL);
  let timer: ReturnType<typeof setTimeout>;
  return new Promise((resolve, reject) => {
    const fail = (message: string): void => reject(new Error(message));
    timer = setTimeout(
      () => fail(`The prover did not finish within ${TIME_LIMIT_SECONDS} seconds.`),
      TIME_LIMIT_SECONDS * 1000,
    );
    signal.addEventListener("abort", () => reject(signal.reason));
    worker.onerror = () => fail("The prover could not be started.");
    worker.onmessage = ({ data }: MessageEvent<Reply>) => ("error" in data ? fail(data.error) : resolve(data.answer));
    worker.postMessage(question);
  }).finally(() => {
    clearTimeout(timer);
    worker.terminate();
  });
}

/** Asks the prover, unless the question is undefined. A new question stops the work on the last one. */
export function useProver<Asked extends Question>(question: Asked | undefined): UseQueryResult<Answers[Asked["kind"]]> {
  return useQuery({
    queryKey: ["prover", question],
    queryFn: question ? ({ signal }) => ask(question, signal) as Promise<Answers[Asked["kind"]]> : skipToken,
    // The answer depends on nothing but the question, so a change on the server does not make it stale.
    staleTime: "static",
  });
}
