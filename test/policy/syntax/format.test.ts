import fc from "fast-check";
import { expect, test } from "vitest";
import { formatBoundary, formatPolicy } from "../../../server/policy/syntax/format.js";
import { parseBoundary, parsePolicy } from "../../../server/policy/syntax/parser.js";
import { boundaryText, meaning, mutated, policyText, SEEDED } from "./texts.js";

const long = (letter: string) => `"${letter.repeat(50)}"`;

test.each([
  ["allow a:b:c ;d:e:f deny  g:h:i where NULL", "ALLOW a:b:c, d:e:f;\nDENY g:h:i WHERE null;\n"],
  [`ALLOW a:b:c WHERE x: y not in('1','"')`, `ALLOW a:b:c WHERE x:y NOT IN ("1", '"');\n`],
  ["\n\n// a  \n\n\n\nALLOW a:b:c;// b\n\n\n// c", "// a\n\nALLOW a:b:c; // b\n\n// c\n"],
  ["ALLOW a:b:c,\nd:e:f;", "ALLOW\n  a:b:c,\n  d:e:f;\n"],
  ['ALLOW a:b:c WHERE x:y = "1"\nAND z:z = "2";', 'ALLOW a:b:c\n  WHERE x:y = "1"\n  AND z:z = "2";\n'],
  [
    `ALLOW a:b:c WHERE x:y IN (${long("a")}, ${long("b")}, ${long("c")});`,
    `ALLOW a:b:c\n  WHERE x:y IN (\n    ${long("a")},\n    ${long("b")},\n    ${long("c")}\n  );\n`,
  ],
  ["ALLOW a:b:c;\r\nDENY d:e:f", "ALLOW a:b:c;\r\nDENY d:e:f;\r\n"],
  [" \n", ""],
])("formats %j", (text, formatted) => {
  expect(formatPolicy(text)).toBe(formatted);
});

test("formats a boundary", () => {
  expect(formatBoundary("a:b='1' // one\nc:d in ('2');e:f startsWith '3'")).toBe(
    'a:b = "1"; // one\nc:d IN ("2");\ne:f STARTSWITH "3";\n',
  );
});

test("leaves a text with an error, or one whose shape a template decides", () => {
  expect(formatPolicy("allow a:b:c where x:y == 1")).toBe("allow a:b:c where x:y == 1");
  expect(formatPolicy("%{ if a }allow a:b:c;%{ endif }", { template: true })).toBe("%{ if a }allow a:b:c;%{ endif }");
  expect(formatPolicy("allow a:b:c where x:y='${a}$${bindParam:b}'", { template: true })).toBe(
    'ALLOW a:b:c WHERE x:y = "${a}$${bindParam:b}";\n',
  );
});

const commentsOf = ({ comments }: { comments: { text: string }[] }) => comments.map(({ text }) => text.trimEnd());

test("keeps a policy's meaning and comments, clears its tolerated forms, and is idempotent", () => {
  fc.assert(
    fc.property(policyText, (text) => {
      const formatted = formatPolicy(text);
      expect(parsePolicy(formatted).findings).toEqual([]);
      expect(meaning(formatted)).toEqual(meaning(text));
      expect(commentsOf(parsePolicy(formatted))).toEqual(commentsOf(parsePolicy(text)));
      expect(formatPolicy(formatted)).toBe(formatted);
    }),
    SEEDED,
  );
});

test("does the same for a boundary", () => {
  fc.assert(
    fc.property(boundaryText, (text) => {
      const formatted = formatBoundary(text);
      expect(parseBoundary(formatted).findings).toEqual([]);
      expect(meaning("ALLOW storage:logs:read;", formatted)).toEqual(meaning("ALLOW storage:logs:read;", text));
      expect(commentsOf(parseBoundary(formatted))).toEqual(commentsOf(parseBoundary(text)));
      expect(formatBoundary(formatted)).toBe(formatted);
    }),
    SEEDED,
  );
});

test("keeps the names and values of any text, however odd", () => {
  fc.assert(
    fc.property(mutated(policyText), fc.boolean(), (text, template) => {
      const content = (source: string) =>
        JSON.stringify(parsePolicy(source, { template }).statements, (key, item) =>
          key === "span" ? undefined : item,
        );
      const formatted = formatPolicy(text, { template });
      expect(content(formatted)).toBe(content(text));
      expect(formatPolicy(formatted, { template })).toBe(formatted);
    }),
    SEEDED,
  );
});
