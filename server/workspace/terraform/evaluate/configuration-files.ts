import { posix } from "node:path";
import { PailError } from "../../../core/errors.js";
import type { FileSystem, FolderEntry } from "../../account/file-system.js";
import type { Expression } from "../syntax/ast.js";
import { parseTemplate } from "../syntax/expression-parser.js";
import { Text } from "../values/text.js";
import { Unknown } from "../values/unknown.js";
import type { Value } from "../values/value.js";
import type { Budget } from "./budget.js";

/** Asking the file system costs about as much as this many steps of evaluation. */
const STEPS_PER_ACCESS = 200;

/**
 * The evaluator's only access to files. Each file is read, parsed and decoded once, however often it is used. Paths are
 * those of the FileSystem, which keeps them inside the repository.
 */
export class ConfigurationFiles {
  /** The folder of the root module. Terraform runs there, so the paths in a configuration are relative to it. */
  readonly rootFolder: string;
  readonly #files: FileSystem;
  readonly #budget: Budget;
  readonly #texts = new Map<string, Text | Unknown | undefined>();
  readonly #folders = new Map<string, FolderEntry[]>();
  readonly #templates = new Map<Text, Expression>();
  readonly #decoded = new Map<string, Map<Text, Value>>();

  constructor(files: FileSystem, rootFolder: string, budget: Budget) {
    this.#files = files;
    this.rootFolder = posix.join(rootFolder, ".");
    this.#budget = budget;
  }

  /** Returns undefined if there is no such file, and an unknown value if it cannot or may not be read. */
  read(path: string): Text | Unknown | undefined {
    if (!this.#texts.has(path)) this.#texts.set(path, this.#load(path));
    return this.#texts.get(path);
  }

  list(folder: string): FolderEntry[] {
    if (!this.#folders.has(folder)) {
      this.#budget.spend(STEPS_PER_ACCESS);
      this.#folders.set(folder, this.#files.list(folder));
    }
    const entries = this.#folders.get(folder) ?? [];
    this.#budget.spend(entries.length);
    return entries;
  }

  /** Throws an HclSyntaxError. */
  template(text: Text): Expression {
    if (!this.#templates.has(text)) this.#budget.spend(text.value.length);
    const template = this.#templates.get(text) ?? parseTemplate(text);
    this.#templates.set(text, template);
    return template;
  }

  /** Decodes a text once, even if an expression such as `yamldecode(file("teams.yaml"))` stands inside a loop. */
  decode(format: string, text: Text, decode: () => Value): Value {
    const values = this.#decoded.get(format) ?? new Map<Text, Value>();
    this.#decoded.set(format, values);
    if (!values.has(text)) {
      this.#budget.spend(text.value.length);
      values.set(text, decode());
    }
    return values.get(text) ?? null;
  }

  #load(path: string): Text | Unknown | undefined {
    this.#budget.spend(STEPS_PER_ACCESS);
    try {
      const text = this.#files.read(path);
      this.#budget.reserveCharacters(text?.length ?? 0);
      return text === undefined ? undefined : Text.ofFile(path, text);
    } catch (error) {
      if (!(error instanceof PailError)) throw error;
      return new Unknown({
        reason: `The file ${path} was not read. ${error.message}`,
        remedy: "Keep it inside the repository, as UTF-8 text.",
      });
    }
  }
}
