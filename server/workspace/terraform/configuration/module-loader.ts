/** Finds and parses the files of a Terraform module. Nothing is evaluated here. */
import { posix } from "node:path";
import type { ConfigurationFiles } from "../evaluate/configuration-files.js";
import {
  type Attribute,
  type Block,
  type Expression,
  type ParsedFile,
  type SourceSpan,
  toFileRange,
} from "../syntax/ast.js";
import { parseHclFile } from "../syntax/file-parser.js";
import { parseJsonConfiguration } from "../syntax/json-file-parser.js";
import { Text } from "../values/text.js";
import { type FileRange, Unknown, type UnknownCause } from "../values/unknown.js";
import { errorCause, type Problems } from "./problems.js";

/** The files of one folder, merged. */
export interface ModuleConfiguration {
  folder: string;
  fileCount: number;
  /** The keys are addresses: `var.team`, `output.id`, `module.iam`, `data.TYPE.NAME` and `TYPE.NAME`. */
  blocks: Map<string, Block>;
  locals: Map<string, Attribute>;
  /** The files that could not be read or parsed, any of which may declare more. */
  brokenFiles: BrokenFile[];
}

export type BrokenFile = UnknownCause & { range: FileRange };

const CONFIGURATION_FILE = /^[^.#].*\.(tf|tofu)(\.json)?$/;
const OVERRIDE_FILE = /(^|_)override\.(tf|tofu)(\.json)?$/;
const ADDRESS_PREFIXES = new Map(
  Object.entries({ resource: "", data: "data.", variable: "var.", output: "output.", module: "module." }),
);

/** Returns where a part of a configuration file is. Unlike a computed string, such a part always has a place. */
export function rangeOf(span: SourceSpan): FileRange {
  return toFileRange(span) ?? { file: ".", start: 0, end: 0 };
}

/** Returns the value of an expression that is a plain string, as a module's `source` must be. */
export function literalString(expression: Expression | undefined): string | undefined {
  if (expression?.kind === "string") return literalString(expression.template);
  return expression?.kind === "literal" && expression.value instanceof Text ? expression.value.value : undefined;
}

/** Returns the folder that a `module` block calls, or undefined if Terraform would download the module. */
export function calledFolder(callerFolder: string, call: Block): string | undefined {
  const source = literalString(call.attributes.get("source")?.value)?.replaceAll("\\", "/") ?? "";
  return /^\.\.?(\/|$)/.test(source) ? posix.join(callerFolder, source, ".") : undefined;
}

export class ModuleLoader {
  readonly #files: ConfigurationFiles;
  readonly #problems: Problems;
  readonly #modules = new Map<string, ModuleConfiguration>();

  constructor(files: ConfigurationFiles, problems: Problems) {
    this.#files = files;
    this.#problems = problems;
  }

  load(folder: string): ModuleConfiguration {
    const loaded = this.#modules.get(folder);
    if (loaded) return loaded;
    const entries = /^\.\.(\/|$)/.test(folder) ? [] : this.#files.list(folder);
    const present = new Set(
      entries.filter(({ name, isFolder }) => !isFolder && CONFIGURATION_FILE.test(name)).map(({ name }) => name),
    );
    // OpenTofu reads main.tofu in place of main.tf.
    const names = [...present].filter(
      (name) => !/\.tf(\.json)?$/.test(name) || !present.has(name.replace(/\.tf(?=(\.json)?$)/, ".tofu")),
    );
    const module: ModuleConfiguration = {
      folder,
      fileCount: names.length,
      blocks: new Map(),
      locals: new Map(),
      brokenFiles: [],
    };
    for (const isOverride of [false, true])
      for (const name of names.filter((name) => OVERRIDE_FILE.test(name) === isOverride)) {
        const file = this.parseFile(posix.join(folder, name), parseJsonConfiguration, module.brokenFiles);
        for (const block of file?.blocks ?? []) this.#add(module, block, isOverride);
      }
    this.#modules.set(folder, module);
    return module;
  }

  /** Parses a file in the syntax that its name shows. If it is missing or has an error, it is added to `brokenFiles`. */
  parseFile(
    path: string,
    parseJsonFile: (text: Text) => ParsedFile,
    brokenFiles: BrokenFile[],
  ): ParsedFile | undefined {
    const text = this.#files.read(path);
    if (!(text instanceof Text)) {
      const cause =
        text instanceof Unknown ? text.cause : { reason: `There is no file ${path}.`, remedy: "Correct the path." };
      brokenFiles.push({ ...cause, range: { file: path, start: 0, end: 0 } });
      return undefined;
    }
    const file = path.endsWith(".json") ? parseJsonFile(text) : parseHclFile(text);
    const [error] = file.errors;
    if (error) {
      const range = rangeOf(error.span);
      this.#problems.report("host-syntax", error.message, range);
      brokenFiles.push({ ...errorCause(error.message, range), range });
    }
    return file;
  }

  #add(module: ModuleConfiguration, block: Block, isOverride: boolean): void {
    const refuseDuplicate = (address: string, span: SourceSpan): void => {
      const [message, range] = [`${address} is already declared in this module.`, rangeOf(span)];
      this.#problems.report("host-syntax", message, range);
      module.brokenFiles.push({ ...errorCause(message, range), range });
    };
    if (block.type === "locals")
      for (const [name, attribute] of block.attributes) {
        if (module.locals.has(name) && !isOverride) refuseDuplicate(`local.${name}`, attribute.nameSpan);
        else module.locals.set(name, attribute);
      }
    const prefix = ADDRESS_PREFIXES.get(block.type);
    if (prefix === undefined) return;
    const address = prefix + block.labels.join(".");
    const earlier = module.blocks.get(address);
    if (earlier && !isOverride) refuseDuplicate(address, block.header);
    else module.blocks.set(address, earlier ? override(earlier, block) : block);
  }
}

/** Returns the type of the blocks that a nested block stands for, which for `dynamic "policy"` is `policy`. */
export function generatedType({ type, labels }: Block): string | undefined {
  return type === "dynamic" ? labels[0] : type;
}

/** An override replaces arguments one by one, and nested blocks type by type. */
function override(original: Block, changes: Block): Block {
  const replacedTypes = new Set(changes.blocks.map(generatedType));
  return {
    ...original,
    attributes: new Map([...original.attributes, ...changes.attributes]),
    blocks: [...original.blocks.filter((block) => !replacedTypes.has(generatedType(block))), ...changes.blocks],
  };
}
