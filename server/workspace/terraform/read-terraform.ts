/**
 * Reads the account that a Terraform or OpenTofu root module declares, without running anything.
 *
 * The work passes through these folders:
 *
 *   syntax/         parses HCL and its JSON form
 *   values/         Terraform's values, with unknown parts and with the origin of every string
 *   evaluate/       evaluates one expression, within a budget, and functions/ has the built-in functions
 *   configuration/  variables, locals, modules and resource instances, each evaluated when first needed
 *   account/        turns the Dynatrace provider's resources into policies, groups and bindings
 */
import type { AccountDeclarations, UnreadPart } from "../account/declarations.js";
import type { FileSystem } from "../account/file-system.js";
import { DeclarationCollector, KIND_ORDER } from "./account/collector.js";
import { DynatraceProvider } from "./account/lookups.js";
import { RESOURCE_TYPES, type ResourceType } from "./account/resource-types.js";
import { CONSTANT_SCOPE, ModuleInstance } from "./configuration/module-instance.js";
import {
  calledFolder,
  literalString,
  type ModuleConfiguration,
  ModuleLoader,
  rangeOf,
} from "./configuration/module-loader.js";
import { Problems } from "./configuration/problems.js";
import { resourceType } from "./configuration/resource-instance.js";
import { loadRootVariables } from "./configuration/variables.js";
import { Budget } from "./evaluate/budget.js";
import { Evaluator } from "./evaluate/evaluator.js";
import { type Block, sourceText } from "./syntax/ast.js";
import { BudgetExceeded } from "./values/errors.js";
import { Unknown, type UnknownCause } from "./values/unknown.js";

export interface TerraformOptions {
  /** More files of variable values, as `-var-file` gives them to Terraform. */
  varFiles?: readonly string[];
  /** The work budget, in steps. */
  steps?: number;
}

/** Each evaluation can reveal more names that are looked up in a data source's list. See account/lookups.ts. */
const MAX_EVALUATIONS = 5;

/** Never throws because of what the files contain. Errors become findings, and whatever they hide is named as unread. */
export function readTerraform(files: FileSystem, folder: string, options: TerraformOptions = {}): AccountDeclarations {
  const evaluator = new Evaluator(files, folder, new Budget(options.steps));
  const syntaxProblems = new Problems();
  const loader = new ModuleLoader(evaluator.files, syntaxProblems);
  const provider = new DynatraceProvider();
  for (let evaluation = 1; ; evaluation++) {
    const [namesBefore, problems] = [provider.requestedNameCount, new Problems()];
    const collector = new DeclarationCollector(provider.targets);
    const wholeFolder = { file: folder, start: 0, end: 0 };
    withinBudget(
      () => {
        const variables = loadRootVariables(evaluator.files, loader, options.varFiles ?? []);
        for (const file of variables.brokenFiles) collector.addUnread("module", file.range.file, file, file.range);
        for (const file of variables.unusedFiles)
          collector.addUnread("other", file, UNUSED_VARIABLE_FILE, { file, start: 0, end: 0 });
        const call = { address: "", arguments: variables.values, scope: CONSTANT_SCOPE };
        const root = new ModuleInstance(
          { evaluator, loader, problems, provider },
          loader.load(evaluator.files.rootFolder),
          call,
        );
        new AccountReader(loader, collector, evaluator.budget).read(root);
      },
      (cause) => collector.addUnread("module", folder, cause, wholeFolder),
    );
    if (provider.requestedNameCount > namesBefore) {
      if (evaluation < MAX_EVALUATIONS) continue;
      collector.addUnread("module", folder, ENDLESS_LOOKUPS, wholeFolder);
    }
    syntaxProblems.addAll(problems);
    return { ...collector.declarations, findings: syntaxProblems.findings };
  }
}

/** Returns the folders that the `module` blocks of a folder call by a local path. */
export function localModuleFolders(files: FileSystem, folder: string): string[] {
  const { files: cached } = new Evaluator(files, folder, new Budget());
  let blocks: Block[] = [];
  // A module that is too large to load is named as unread when it is read as a root module.
  withinBudget(
    () => {
      blocks = [...new ModuleLoader(cached, new Problems()).load(cached.rootFolder).blocks.values()];
    },
    () => {},
  );
  return [...new Set(blocks.flatMap((block) => (block.type === "module" && calledFolder(folder, block)) || []))];
}

const UNUSED_VARIABLE_FILE: UnknownCause = {
  reason: "Terraform does not load this file of values by itself.",
  remedy: "Name it with --var-file if you use it.",
};

const ENDLESS_LOOKUPS: UnknownCause = {
  reason: "The names that are looked up in a data source depend on the results of too many earlier lookups.",
  remedy: "Write the names out, or check the output of terraform show -json.",
};

function withinBudget(work: () => void, onExceeded: (cause: UnknownCause) => void): void {
  try {
    work();
  } catch (error) {
    if (!(error instanceof BudgetExceeded)) throw error;
    onExceeded({
      reason: error.message,
      remedy: "Simplify the configuration, or check the output of terraform show -json.",
    });
  }
}

/** Walks the tree of modules, and hands each resource of the account to the collector. */
class AccountReader {
  readonly #loader: ModuleLoader;
  readonly #collector: DeclarationCollector;
  readonly #budget: Budget;
  readonly #resources: { type: ResourceType; module: ModuleInstance; block: Block }[] = [];
  /** What cannot be read is named once, however many instances its module has. */
  readonly #named = new Set<object>();
  readonly #relevance = new Map<string, boolean>();

  constructor(loader: ModuleLoader, collector: DeclarationCollector, budget: Budget) {
    this.#budget = budget;
    this.#loader = loader;
    this.#collector = collector;
  }

  read(root: ModuleInstance): void {
    this.#visit(root);
    this.#resources.sort((a, b) => KIND_ORDER.indexOf(a.type.kind) - KIND_ORDER.indexOf(b.type.kind));
    for (const { type, module, block } of this.#resources)
      withinBudget(
        () => {
          for (const { address, body } of module.resources(block).instances) this.#collector.add(type, address, body);
        },
        (cause) => this.#nameUnread(type.kind, module.addressOf(block.labels.join(".")), block, cause),
      );
  }

  #visit(module: ModuleInstance): void {
    for (const file of module.configuration.brokenFiles) {
      if (!this.#named.has(file)) this.#collector.addUnread("module", file.range.file, file, file.range);
      this.#named.add(file);
    }
    for (const [address, block] of module.configuration.blocks) {
      const type = RESOURCE_TYPES.get(resourceType(block));
      if (type && block.type === "resource") this.#resources.push({ type, module, block });
      if (block.type !== "module") continue;
      withinBudget(
        () => {
          if (!this.#mayDeclareAccount(module.configuration, block)) return;
          const children = module.children(block);
          if (children instanceof Unknown)
            this.#nameUnread(
              isForAnotherProvider(block) ? "other" : "module",
              module.addressOf(address),
              block,
              children.cause,
            );
          else for (const child of children.instances) this.#budget.nested(() => this.#visit(child));
        },
        (cause) => this.#nameUnread("module", module.addressOf(address), block, cause),
      );
    }
  }

  #nameUnread(kind: UnreadPart["kind"], address: string, block: Block, cause: UnknownCause): void {
    if (!this.#named.has(block)) this.#collector.addUnread(kind, address, cause, rangeOf(block.header));
    this.#named.add(block);
  }

  /** A local module without any of the account's resources is not expanded, so its `for_each` may well be unknown. */
  #mayDeclareAccount(caller: ModuleConfiguration, call: Block): boolean {
    const folder = calledFolder(caller.folder, call);
    if (folder === undefined) return true;
    if (!this.#relevance.has(folder)) {
      // A module that calls itself meets this answer, and is then refused when it is expanded.
      this.#relevance.set(folder, true);
      const module = this.#loader.load(folder);
      const isRelevant = (block: Block): boolean =>
        block.type === "module"
          ? this.#budget.nested(() => this.#mayDeclareAccount(module, block))
          : block.type === "resource" && RESOURCE_TYPES.has(resourceType(block));
      this.#relevance.set(
        folder,
        module.fileCount === 0 || module.brokenFiles.length > 0 || [...module.blocks.values()].some(isRelevant),
      );
    }
    return this.#relevance.get(folder) === true;
  }
}

/**
 * Any module inherits the Dynatrace provider, and so may bind policies. The exception is a module whose source names
 * another provider, as `terraform-aws-modules/vpc/aws` does, if nothing in its block mentions Dynatrace.
 */
function isForAnotherProvider({ attributes }: Block): boolean {
  if ([...attributes.values()].some(({ name, value }) => /dynatrace/i.test(name + sourceText(value.span))))
    return false;
  const source = literalString(attributes.get("source")?.value) ?? "";
  const isInRegistry = /^(?!github\.com|bitbucket\.org)([\w-]+\.[\w.-]+\/)?[\w-]+\/[\w-]+\/\w+(\/\/|$)/.test(source);
  return isInRegistry || /\/terraform-(aws|azurerm|azuread|google|kubernetes|helm)-/.test(source);
}
