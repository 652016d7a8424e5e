/** The functions on files and paths. They can reach no file outside the repository. */
import { posix } from "node:path";
import { RE2JS } from "re2js";
import { createSet } from "../values/equality.js";
import { EvaluationError } from "../values/errors.js";
import { asKey, asKnownText, asMapping, asString } from "../values/operands.js";
import { Text } from "../values/text.js";
import { Unknown } from "../values/unknown.js";
import type { Value } from "../values/value.js";
import type { FunctionContext, FunctionTable } from "./definition.js";
import { compilePattern } from "./patterns.js";

/** Where the repository is on the disk is unknown, so a path from `abspath` or `path.cwd` starts with this symbol. */
const REPOSITORY = Text.ofSymbol(
  "(the repository)",
  new Unknown({ reason: "An absolute path differs between machines.", remedy: "Use path.module." }),
);

/** A symbolic link to a folder above it makes a tree endless. */
const MAX_FOLDER_DEPTH = 32;

export function absolutePath(path: string): Text {
  return Text.concat([REPOSITORY, Text.of(path === "." ? "" : `/${path}`)]);
}

/** Returns the FileSystem's path for a path in the configuration. Throws an Unknown if it is outside the repository. */
function resolvePath(value: Value, { files }: FunctionContext): string {
  const text = asKey(value);
  const isFromRepository = text.segments[0] === REPOSITORY.segments[0];
  const written = asString(isFromRepository ? text.slice(REPOSITORY.value.length) : text).replaceAll("\\", "/");
  const path = posix.join(isFromRepository ? "." : files.rootFolder, written);
  if ((isFromRepository || !/^([/~]|[a-z]:)/i.test(written)) && !/^\.\.(\/|$)|\0/.test(path)) return path;
  throw new Unknown({
    reason: `The path ${JSON.stringify(written)} is outside the repository, where Pail reads nothing.`,
    remedy: "Move the file into the repository, and use a relative path.",
    range: text.locate(),
  });
}

function readFile(value: Value, context: FunctionContext): Text {
  const path = resolvePath(value, context);
  const text = context.files.read(path);
  if (text instanceof Unknown) throw text;
  if (text === undefined) throw new EvaluationError(`There is no file ${path}.`, "unknown-name");
  return text;
}

function render(template: Text, variables: Value, context: FunctionContext): Value {
  const given = variables instanceof Unknown ? variables : asMapping(variables);
  const lookup = (name: string): Value => {
    const value = given instanceof Unknown ? given.member(name) : given.get(name);
    if (value === undefined) throw new EvaluationError(`The template is given no variable ${name}.`, "unknown-name");
    return value;
  };
  return context.evaluate(context.files.template(template), { lookup });
}

function globToPattern(glob: string): string {
  let openBraces = 0;
  return glob.replace(/\*\*\/|\*\*$|\[[^\]]+\]|\\.|./gs, (token) => {
    if (token.startsWith("**")) return token === "**" ? ".*" : "(?:.*/)?";
    if (token === "*" || token === "?") return token === "*" ? "[^/]*" : "[^/]";
    if (token === "{") openBraces++;
    if (openBraces > 0 && "{,}".includes(token)) {
      if (token === "}") openBraces--;
      return token === "{" ? "(?:" : token === "," ? "|" : ")";
    }
    return token.length > 2 ? token.replace(/^\[!/, "[^") : RE2JS.quote(token.slice(-1));
  });
}

function matchFiles(folder: string, glob: string, context: FunctionContext): Value {
  // The search starts below the leading folders that have no wildcard, and goes only as deep as the pattern can match.
  const prefix = /^(?:[^*?[{\\/]*\/)*/.exec(glob)?.[0] ?? "";
  const rest = glob.slice(prefix.length);
  const pattern = compilePattern(globToPattern(rest), context.budget);
  const start = resolvePath(absolutePath(posix.join(folder, prefix)), context);
  const found: Value[] = [];
  const search = (below: string, depth: number): void => {
    for (const { name, isFolder } of context.files.list(posix.join(start, below, "."))) {
      const path = below + name;
      context.budget.spend((path.length * pattern.programSize()) / 16);
      if (isFolder && depth > 1) search(`${path}/`, depth - 1);
      else if (!isFolder && pattern.matches(path)) found.push(Text.of(posix.join(prefix, path)));
    }
  };
  search("", rest.includes("**") ? MAX_FOLDER_DEPTH : rest.split("/").length);
  return createSet(found);
}

export const FILE_FUNCTIONS: FunctionTable = {
  file: { arity: 1, run: ([path], context) => readFile(path, context) },
  fileexists: {
    arity: 1,
    run([path], context) {
      const text = context.files.read(resolvePath(path, context));
      return text instanceof Unknown ? text : text !== undefined;
    },
  },
  fileset: {
    arity: 2,
    run: ([folder, glob], context) => matchFiles(resolvePath(folder, context), asString(glob), context),
  },
  templatefile: {
    arity: 2,
    visits: "nothing",
    run: ([path, variables], context) => render(readFile(path, context), variables, context),
  },
  templatestring: {
    arity: 2,
    visits: "nothing",
    run: ([template, variables], context) => render(asKnownText(template), variables, context),
  },
  abspath: { arity: 1, run: ([path], context) => absolutePath(resolvePath(path, context)) },
  basename: {
    arity: 1,
    run: ([path]) => asKnownText(path).rewrite(posix.basename(asString(path)) || (asString(path) ? "/" : ".")),
  },
  dirname: {
    arity: 1,
    run([value]) {
      const path = asString(value);
      const folder = posix.normalize(path.slice(0, path.lastIndexOf("/") + 1));
      return asKnownText(value).rewrite(folder.length > 1 ? folder.replace(/\/$/, "") : folder);
    },
  },
};
