/**
 * Parses a file in HCL's native syntax: `.tf`, `.tofu` or `.tfvars`.
 *
 * After an error, parsing resumes on the next line, so that the editor still finds the policies of a file that is being
 * typed. Only the first error is certain, because the later ones may follow from it.
 *
 * No library does this job. The tree-sitter grammar ignores line breaks, which HCL does not: in an object, it reads
 * `a = b` and `(c) = d` on the next line as the call `b(c)`, and fails. The hcl2json packages give a file's structure
 * without ranges.
 */
import { matchAt } from "../../../policy/syntax/lexer-state.js";
import { endOfLine, isLineBreak } from "../../../policy/syntax/lines.js";
import type { Text } from "../values/text.js";
import { type Attribute, type Body, HclSyntaxError, type ParsedFile, sourceText } from "./ast.js";
import { ExpressionParser } from "./expression-parser.js";
import { IDENTIFIER, Scanner } from "./scanner.js";

/** Finding one error can take a scan to the end of the file, so the parser gives up after this many. */
const MAX_ERRORS = 100;

/** No nested block looks like this, so it shows that the block before it lacks its closing brace. */
const RESOURCE_HEADER = /(?:resource|data)[ \t]+"?[\w-]+"?[ \t]+"?[\w-]+"?[ \t]*\{/y;

export function parseHclFile(source: Text): ParsedFile {
  const parser = new FileParser(source);
  return { ...parser.body(), errors: parser.errors };
}

class FileParser {
  readonly errors: HclSyntaxError[] = [];
  readonly #scanner: Scanner;
  readonly #expressions: ExpressionParser;

  constructor(source: Text) {
    this.#scanner = new Scanner(source);
    this.#expressions = new ExpressionParser(this.#scanner);
  }

  /** Parses the whole file, or the content and the closing brace of the block that starts at `blockStart`. */
  body(blockStart?: number): Body {
    const scanner = this.#scanner;
    const body: Body = { attributes: new Map(), blocks: [] };
    while (this.errors.length < MAX_ERRORS) {
      let start = scanner.offset;
      try {
        const char = scanner.peek(true);
        start = scanner.offset;
        if (blockStart === undefined) {
          if (char === "") break;
        } else if (scanner.accept("}")) {
          break;
        } else if (char === "" || matchAt(RESOURCE_HEADER, scanner.text, start)) {
          this.errors.push(
            new HclSyntaxError("This block is never closed.", scanner.spanFrom(blockStart, blockStart + 1)),
          );
          break;
        }
        this.#item(body);
      } catch (error) {
        if (!(error instanceof HclSyntaxError)) throw error;
        this.errors.push(error);
        scanner.offset = Math.min(endOfLine(scanner.text, start) + 1, scanner.text.length);
      }
    }
    return body;
  }

  #item(body: Body): void {
    const scanner = this.#scanner;
    const start = scanner.offset;
    const name = scanner.match(IDENTIFIER) ?? scanner.fail("Expected an argument or a block here.");
    const nameSpan = scanner.spanFrom(start);
    if (scanner.accept("=")) {
      if (body.attributes.has(name)) scanner.fail(`The argument "${name}" is already set.`, start);
      const attribute: Attribute = { name, nameSpan, value: { kind: "invalid", message: "", span: nameSpan } };
      body.attributes.set(name, attribute);
      try {
        attribute.value = this.#expressions.expression();
      } catch (error) {
        if (error instanceof HclSyntaxError)
          attribute.value = { kind: "invalid", message: error.message, span: error.span };
        throw error;
      }
      const next = scanner.peek();
      if (next !== "" && next !== "}" && !isLineBreak(next)) scanner.fail("Expected a line break after the argument.");
      return;
    }
    const labels: string[] = [];
    let header = nameSpan;
    while (!scanner.accept("{")) {
      labels.push(this.#label());
      header = scanner.spanFrom(start);
    }
    body.blocks.push({ type: name, labels, header, ...scanner.nested(false, () => this.body(start)) });
  }

  #label(): string {
    const scanner = this.#scanner;
    if (scanner.peek() !== '"') return scanner.match(IDENTIFIER) ?? scanner.fail('Expected "=" or "{" here.');
    const label = this.#expressions.templates.quoted();
    return sourceText(label.span).slice(1, -1);
  }
}
