/** Turns positions in an account into the file names and line numbers that a report shows. */
import type { CitedStatement } from "../../policy/analysis/citation.js";
import { lineStarts, positionAt } from "../../policy/syntax/lines.js";
import { workspaceTexts } from "../../workspace/account/from-workspace.js";
import type { SourceLocation } from "../../workspace/account/source-text.js";
import type { OpenAccount } from "./open-accounts.js";

export class Locator {
  readonly #open: OpenAccount;
  readonly #policies: ReadonlyMap<string, OpenAccount["account"]["policies"][number]>;
  readonly #lineStarts = new Map<string, number[]>();

  constructor(open: OpenAccount) {
    this.#open = open;
    const { policies, workspace, format } = open.account;
    const supplied = workspace && format !== "pail.yaml" ? workspaceTexts(workspace).policies : [];
    this.#policies = new Map([...supplied, ...policies].map((policy) => [policy.name, policy]));
  }

  locate({ file, span }: SourceLocation): { file: string; line: number } {
    const starts = this.#lineStarts.get(file) ?? lineStarts(this.#open.account.texts.get(file) ?? "");
    this.#lineStarts.set(file, starts);
    return { file: this.#open.displayName(file), line: positionAt(starts, span.start).line };
  }

  /** Replaces a statement's line in its policy with its file and its line there. A predefined policy has no file. */
  withFile(cited: CitedStatement): CitedStatement {
    const policy = this.#policies.get(cited.policy);
    if (!policy?.source) return cited;
    const starts = lineStarts(policy.syntax.text);
    const onLine = policy.syntax.statements.filter(({ span }) => positionAt(starts, span.start).line === cited.line);
    // Terraform may join statements from several places into one line.
    const statement =
      onLine.find(({ effect, permissions }) =>
        permissions.some(({ text }) => cited.text.startsWith(`${effect} ${text}`)),
      ) ?? onLine[0];
    return statement ? { ...cited, ...this.locate(policy.source.locate(statement.span)) } : cited;
  }
}
