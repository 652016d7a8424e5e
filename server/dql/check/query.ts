/** Checks a query and compiles it to stages. Nothing is read until the result is run. */
import type { CommandDefinition, Stage, Start } from "../commands/command.js";
import { COMMANDS, UNSUPPORTED_COMMANDS } from "../commands/registry.js";
import { DqlError, notSupported, withSpan } from "../errors.js";
import type { Execution } from "../execution.js";
import { EntityCache } from "../expressions/entities.js";
import { type CompiledPipeline, type QueryContext, Scope } from "../expressions/scope.js";
import { dqlLimitExceeded } from "../limits.js";
import { FOREIGN_COMMANDS } from "../syntax/hints.js";
import { type Token, tokenize } from "../syntax/lexer.js";
import { parseQuery } from "../syntax/parser.js";
import type { Command, ExpressionOf, Pipeline } from "../syntax/tree.js";
import { Options } from "./arguments.js";
import { canonicalQuery } from "./canonical.js";
import { FieldSet } from "./field-set.js";
import { didYouMean } from "./suggest.js";

const HOW_TO_START = "A query starts with `fetch`, `timeseries` or `data`.";

export class CompiledQuery implements QueryContext {
  readonly entities: EntityCache;
  readonly objects = new Set<string>();
  /** The faults of the query, in the order of its text. It can only be run if there are none. */
  readonly errors: DqlError[];
  readonly pipeline: CompiledPipeline & { finalLimit?: number };
  readonly #tree: Pipeline;
  readonly #subqueries = new Set<Pipeline>();

  constructor(
    readonly text: string,
    readonly execution: Execution,
    readonly allowVariables = false,
  ) {
    const { pipeline, errors } = parseQuery(text, execution.limits);
    this.entities = new EntityCache(execution);
    this.errors = errors;
    this.#tree = pipeline;
    this.pipeline = this.#compile(pipeline);
    if (allowVariables && this.errors.length > 0 && text.length <= execution.limits.dqlQueryLength) {
      const tokens = tokenize(text);
      this.errors = this.errors.filter((error) => !dependsOnVariable(error, tokens));
    }
    if (text.includes("/*") && text.length <= execution.limits.dqlQueryLength) warnOfUnclosedComment(text, execution);
    this.errors.sort((left, right) => (left.span?.start ?? 0) - (right.span?.start ?? 0));
  }

  get canonicalText(): string {
    return canonicalQuery(this.#tree);
  }

  compileSubquery({ pipeline, span }: ExpressionOf<"subquery">): CompiledPipeline {
    const { limits } = this.execution;
    if (this.#subqueries.add(pipeline).size > limits.dqlSubqueries)
      throw dqlLimitExceeded(limits, "dqlSubqueries", "The query has too many subqueries", span);
    return this.#compile(pipeline);
  }

  #compile({ commands }: Pipeline): CompiledQuery["pipeline"] {
    let start: Start | undefined;
    let fields = new FieldSet(true);
    const stages: Stage[] = [];
    for (const [index, command] of commands.entries()) {
      const scope = new Scope(this, index === 0 ? new FieldSet(false) : fields.copy());
      // After a faulty command nothing is known about the fields, so that one fault causes no further errors.
      fields = new FieldSet(true);
      try {
        const definition = definitionOf(command, index === 0);
        if (command.incomplete) continue;
        const options = new Options(definition.name, command.span, command.args, definition.options);
        if (definition.starts) {
          if (index > 0)
            throw new DqlError("PARSE_ERROR", `\`${definition.name}\` can only start a query.`, command.nameSpan);
          start = withSpan(command.span, () => definition.compile(options, scope));
          fields = start.fields;
        } else {
          if (index === 0) throw new DqlError("PARSE_ERROR", HOW_TO_START, command.nameSpan);
          stages.push(...[withSpan(command.span, () => definition.compile(options, scope, start?.timeframe))].flat());
          fields = stages.at(-1)?.fields ?? fields;
        }
      } catch (error) {
        if (!(error instanceof DqlError)) throw error;
        this.errors.push(error);
      }
    }
    const last = stages.findLast((stage) => !stage.keepsRows)?.operation;
    return {
      fields,
      timeframe: start?.timeframe,
      finalLimit: last?.kind === "limit" ? last.count : undefined,
      run: (rowLimit = Infinity) => start?.run(stages, rowLimit) ?? [],
    };
  }
}

/** Grail accepts such a comment, but it may hide commands by mistake. */
function warnOfUnclosedComment(text: string, execution: Execution): void {
  const last = tokenize(text).at(-2);
  if (last?.kind !== "comment" || !last.text.startsWith("/*") || last.text.slice(2).endsWith("*/")) return;
  execution.notify({
    severity: "WARNING",
    type: "UNCLOSED_COMMENT",
    message: "A comment is never closed, so everything after its `/*` is left out.",
    span: { start: last.start, end: last.start + 2 },
  });
}

/** A variable can stand for any text, so a fault in or right after one may vanish when it gets its value. */
function dependsOnVariable({ span, type }: DqlError, tokens: readonly Token[]): boolean {
  if (!span || type === "LIMIT_EXCEEDED") return false;
  return tokens.some(({ kind, text, start, end }, index) => {
    if (start >= span.end) return false;
    if (kind === "string") return span.start < end && type !== "DATATYPE_MISMATCH" && /\$\w/.test(text);
    return kind === "variable" && span.start < (type === "PARSE_ERROR" ? (tokens[index + 1]?.end ?? end) : end);
  });
}

function definitionOf({ name, nameSpan }: Command, isFirst: boolean): CommandDefinition {
  const isNamed = (candidate: string): boolean => candidate.toLowerCase() === name.toLowerCase();
  const definition = COMMANDS.find((candidate) => isNamed(candidate.name));
  if (definition) return definition;
  if (UNSUPPORTED_COMMANDS.some(isNamed)) throw notSupported("command", name, nameSpan);
  const counterpart = FOREIGN_COMMANDS.get(name.toLowerCase());
  const names = COMMANDS.map((candidate) => candidate.name);
  const hint = isFirst
    ? didYouMean(name, names) || ` ${HOW_TO_START}`
    : counterpart
      ? ` Did you mean \`${counterpart}\`?`
      : didYouMean(name, names);
  throw new DqlError("UNKNOWN_COMMAND", `There is no command \`${name}\`.${hint}`, nameSpan, { name });
}
