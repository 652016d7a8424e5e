/** The options that every command which reads an account has. This file loads nothing else, so that they start fast. */
import { Option } from "commander";

export interface AccountOptions {
  varFile?: string[];
  environment?: string;
}

export const ACCOUNT_ARGUMENT_HELP =
  "pail.yaml, a Terraform root module, a Monaco account, a git revision, or REVISION:PATH (default: the nearest one)";

export function varFileOption(): Option {
  return new Option("--var-file <file>", "read Terraform variables from this file; can be repeated").argParser(
    (file: string, earlier: string[] = []) => [...earlier, file],
  );
}

export function environmentOption(): Option {
  return new Option("--environment <id>", "consider only this environment (default: each one)");
}
