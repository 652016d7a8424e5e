/** Runs the prover off the page's thread, since a hard question can take seconds. A worker answers one question. */
import { diffEnvironments, diffPolicies } from "../../policy/analysis/diff/diff.js";
import { accessMatrix } from "../../policy/analysis/matrix.js";
import { parsePolicy } from "../../policy/syntax/parser.js";
import { toAccessModel } from "./account.js";
import type { Answers, Question, Reply } from "./prover-messages.js";

/** The solver's steps for each group or user. If they run out, that one verdict is `unknown`. */
const BUDGET = 20_000_000;

function answer(question: Question): Answers[keyof Answers] {
  const options = { now: Date.now(), budget: BUDGET };
  switch (question.kind) {
    case "matrix":
      return accessMatrix(toAccessModel(question.account), options.now, question.by);
    case "accountDiff": {
      const { subjects } = diffEnvironments(toAccessModel(question.before), toAccessModel(question.after), options);
      return subjects.filter(({ verdict }) => verdict !== "equal");
    }
    case "policyDiff": {
      const policy = (text: string) => ({ name: question.name, syntax: parsePolicy(text) });
      return diffPolicies(policy(question.before), policy(question.after), options);
    }
  }
}

addEventListener("message", ({ data }: MessageEvent<Question>) => {
  try {
    postMessage({ answer: answer(data) } satisfies Reply);
  } catch (error) {
    postMessage({ error: (error as Error).message } satisfies Reply);
  }
});
