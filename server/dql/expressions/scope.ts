/** What the compilation of expressions works with, and what it produces. */
import type { FieldSet } from "../check/field-set.js";
import { DqlError, type Span } from "../errors.js";
import type { Batches, Execution } from "../execution.js";
import type { Expression, ExpressionOf } from "../syntax/tree.js";
import type { Row, Timeframe, TypeName, Value } from "../values/value.js";
import type { EntityCache } from "./entities.js";

export type Evaluate = (row: Row) => Value;

export interface CompiledExpression {
  evaluate: Evaluate;
  /** The type of a result that is not null, if it is certain. */
  type?: TypeName;
  /** For a stored field, the types that well-formed records give it. They serve only for warnings. */
  likelyTypes?: readonly TypeName[];
  /** The result, if it does not depend on a record. */
  constant?: Value;
  /** The expression holds `a[]`, and gives an array with one result for each element. */
  isIterative?: boolean;
}

export interface CompiledPipeline {
  fields: FieldSet;
  /** The timeframe that the first command reads. `data` has none. */
  timeframe?: Timeframe;
  /** `rowLimit` is the most rows that the caller will read. */
  run(rowLimit?: number): Batches;
}

/** What all the commands of a query and of its subqueries share while they are compiled. */
export interface QueryContext {
  execution: Execution;
  entities: EntityCache;
  /** The tables, views and system objects that the query reads. */
  objects: Set<string>;
  /** Whether a `$variable` stands for an unknown value, as in an editor, or is an error. */
  allowVariables: boolean;
  compileSubquery(subquery: ExpressionOf<"subquery">): CompiledPipeline;
}

/** The arrays that one iterative expression walks through together, and the current position in them. */
export interface Iteration {
  sources: Evaluate[];
  arrays: (readonly Value[])[];
  index: number;
}

/** The surroundings of the expressions of one stage. */
export class Scope {
  /** The fields that the expressions read. */
  readonly reads = new Set<string>();
  /** Subqueries that must have run before the first row. */
  readonly preparations: (() => Promise<void>)[] = [];
  /** The stage's expressions in their order, each with the field that it sets, if any. */
  readonly expressions: { evaluate: Evaluate; assigns?: string }[] = [];
  usesEntities = false;
  iteration: Iteration | undefined;
  /** Lets a command give its own meaning to a part of an expression, such as the call of an aggregate. */
  rewrite: ((node: Expression) => Expression | CompiledExpression | undefined) | undefined;
  readonly execution: Execution;

  constructor(
    readonly query: QueryContext,
    readonly fields: FieldSet,
  ) {
    this.execution = query.execution;
  }

  /** Passes on the input once the expressions can be evaluated on it without waiting. */
  async *prepare(input: Batches): Batches {
    for (const preparation of this.preparations.splice(0)) await preparation();
    if (!this.usesEntities) return yield* input;
    for await (const batch of input) {
      // A trial on copies of the rows shows which entities are needed. An entity may hold the id of the next one.
      do {
        await this.execution.forEach([batch], (row) => {
          const copy = new Map(row);
          for (const { evaluate, assigns } of this.expressions) {
            const value = evaluate(copy);
            if (assigns !== undefined) copy.set(assigns, value);
          }
        });
      } while (await this.query.entities.loadMissing());
      yield batch;
    }
  }
}

export function requireType({ type }: CompiledExpression, types: readonly TypeName[], what: string, span: Span): void {
  if (type === undefined || type === "null" || types.includes(type)) return;
  const hint = type === "array" && types.includes("boolean") ? " To test the elements of an array, use `iAny`." : "";
  throw new DqlError(
    "DATATYPE_MISMATCH",
    `${what} must be of type ${types.join(" or ")}, but this is of type ${type}.${hint}`,
    span,
  );
}
