/** Generates Terraform expressions. Most have the right types, and the rest test that the same ones fail. */
import fc from "fast-check";

type Source = fc.Arbitrary<string>;

/** A template tag: fills each hole with a generated expression. */
const hcl = (texts: TemplateStringsArray, ...holes: Source[]): Source =>
  fc.tuple(...holes).map((values) => texts.map((text, index) => text + (values[index] ?? "")).join(""));
const oneOf = (...sources: string[]) => fc.constantFrom(...sources);
const quotedOneOf = (...texts: string[]) => oneOf(...texts.map((text) => JSON.stringify(text)));
const several = (item: Source, minLength = 0) =>
  fc.array(item, { minLength, maxLength: 3 }).map((all) => all.join(", "));

const word = quotedOneOf(
  "",
  "a",
  "b",
  "ab",
  "a-b c",
  " Team_A\n",
  "a,b,,c",
  "10",
  "2",
  "true",
  "é😀ß",
  'say "<x>"',
  "a/b.c/",
);
const key = quotedOneOf("a", "b", "c", "10", "2");
const integer = oneOf("0", "1", "2", "3", "10", "-1", "-4");
const pattern = quotedOneOf(
  "a",
  "[a-z]+",
  "^",
  "b*",
  "(a)|(b)",
  "(?P<x>\\w)(?P<y>\\d)?",
  "(?i)team",
  "\\s+$",
  "[[:punct:]]",
  "(",
);
const open = oneOf("%{", "%{~ ");
const close = oneOf("}", " ~}");
const start = oneOf("${", "${~ ");
const indentation = oneOf("", "  ", "    ", "\t");

const { any } = fc.letrec<Record<string, string>>((tie) => {
  const [string, number, bool, strings, map, objects, any] = [
    "string",
    "number",
    "bool",
    "strings",
    "map",
    "objects",
    "any",
  ].map((name) => tie(name)) as Source[];
  const nested = (leaf: Source, ...branches: Source[]) =>
    fc.oneof(
      { maxDepth: 3, depthIdentifier: "expression" },
      { arbitrary: leaf, weight: Math.ceil(branches.length / 2) },
      ...branches,
    );
  const primitive = fc.oneof(string, number, bool);
  return {
    string: nested(
      word,
      hcl`"x ${start}${primitive}${close} $\${y} %%{z}"`,
      hcl`" a ${open}if ${bool}${close} b ${open}else${close} c ${open}endif${close} d"`,
      hcl`"${open}for i, v in ${strings}${close} \${i}=\${v} ${open}endfor${close}"`,
      hcl`(<<${oneOf("", "-")}END\n${indentation}a\\n ${start}${word}${close}\n${indentation}\n${indentation}${open}for v in ${strings}${close}\n${indentation}${start}v${close}\n${indentation}${open}endfor${close}\n${indentation}b\n  END\n)`,
      hcl`${oneOf("lower", "upper", "title", "trimspace", "chomp", "strrev", "basename", "dirname", "urlencode", "base64encode", "md5", "sha256", "tostring")}(${primitive})`,
      hcl`${oneOf("trim", "trimprefix", "trimsuffix", "coalesce")}(${string}, ${string})`,
      hcl`substr(${string}, ${integer}, ${integer})`,
      hcl`indent(2, ${string})`,
      hcl`join(${word}, ${strings})`,
      hcl`replace(${string}, ${word}, ${string})`,
      hcl`replace(${string}, format("/%s/", ${pattern}), ${oneOf('"-"', '"<$1>"', '"$${x}$$"', '"$0$2x"')})`,
      hcl`format(${quotedOneOf("%s", "%q", "%v", "%#v", "%5s|", "%-5s|", "%.1s", "%d", "%03d", "%+d", "%x", "%.2f", "%t", "%[1]s%[1]s%%", "%s %s", "none")}, ${primitive})`,
      hcl`jsonencode(${any})`,
      hcl`element(${strings}, ${oneOf("0", "1", "4")})`,
      hcl`${strings}[${integer}]`,
      hcl`lookup(${map}, ${key}, ${word})`,
      hcl`try(${map}.a, ${map}[${key}], ${string})`,
      hcl`(${bool} ? ${primitive} : ${word})`,
    ),
    number: nested(
      fc.oneof(integer, oneOf("0.5", "2.25", "1e2")),
      hcl`${number} ${oneOf("+", "-", "*")} ${number}`,
      hcl`(${number}) ${oneOf("/ 4", "% 3")}`,
      hcl`-(${number})`,
      hcl`length(${fc.oneof(string, strings, map)})`,
      hcl`${oneOf("abs", "ceil", "floor", "tonumber")}(${fc.oneof(number, word)})`,
      hcl`${oneOf("min", "max")}([${several(number)}]...)`,
      hcl`sum([${several(number)}])`,
      hcl`parseint(${word}, ${oneOf("2", "10", "16")})`,
      hcl`index(${strings}, ${word})`,
    ),
    bool: nested(
      oneOf("true", "false"),
      hcl`(${primitive}) ${oneOf("==", "!=")} (${primitive})`,
      hcl`(${strings} == ${oneOf("tolist", "toset", "")}(["a"]))`,
      hcl`(${number} ${oneOf("<", "<=", ">", ">=")} ${number})`,
      // Before version 1.12, Terraform fails if the operand that does not matter fails.
      hcl`(try(${bool}, true) ${oneOf("&&", "||")} !can(${any}) ${oneOf("&&", "||")} try(${bool}, false))`,
      hcl`${oneOf("startswith", "endswith", "strcontains")}(${string}, ${word})`,
      hcl`contains(${strings}, ${primitive})`,
      hcl`${oneOf("alltrue", "anytrue")}([${several(bool)}])`,
    ),
    strings: nested(
      hcl`[${several(word)}]`,
      hcl`[${several(string)}]`,
      hcl`${oneOf("tolist", "toset", "distinct", "sort", "compact", "reverse")}(${strings})`,
      hcl`${oneOf("tolist", "toset", "distinct", "sort")}([${word}, ${several(primitive)}])`,
      hcl`${oneOf("concat", "setunion", "setintersection", "setsubtract", "coalescelist")}(${strings}, ${strings})`,
      hcl`${oneOf("keys", "values")}(${map})`,
      hcl`split(${word}, ${string})`,
      hcl`flatten([${strings}, [${string}, ${strings}]])`,
      hcl`slice(${strings}, ${oneOf("0", "1")}, ${oneOf("1", "2")})`,
      hcl`formatlist("%s:%v", ${strings}, ${fc.oneof(primitive, strings)})`,
      hcl`[for k, v in ${fc.oneof(strings, map)} : "\${k}=\${v}" if v != ${word}]`,
      hcl`flatten([for wanted in ${strings} : [for o in local.objects : o.id if o.name == wanted && o.id != "2"]])`,
      hcl`${objects}${oneOf("[*].name", ".*.name", "[*].tags[0]")}`,
      hcl`(${bool} ? ${oneOf("tolist", "toset", "")}([${several(word)}]) : ${oneOf("tolist", "toset", "")}([${several(word)}]))`,
    ),
    map: nested(
      hcl`{ ${several(hcl`${fc.oneof(key, oneOf("a", "b", "null"))} ${oneOf("=", ":")} ${word}`)} }`,
      hcl`{\n  a = ${string}\n  (${string}) = ${word}, # comment\n}`,
      hcl`merge(${map}, ${fc.oneof(map, oneOf("null"))})`,
      hcl`tomap(${map})`,
      hcl`zipmap([${several(key)}], ${strings})`,
      hcl`{ for v in ${strings} : v => upper(v) }`,
      hcl`${oneOf("jsondecode", "yamldecode")}(jsonencode(${map}))`,
      hcl`(${bool} ? ${map} : {})`,
    ),
    objects: hcl`${oneOf("", "tolist", "toset", "distinct")}([${several(hcl`{ name = ${word}, n = ${integer}, tags = [${word}] }`)}])`,
    any: fc.oneof(
      string,
      number,
      bool,
      strings,
      map,
      objects,
      fc.oneof(
        hcl`${oneOf("regex", "regexall")}(${pattern}, ${string})`,
        hcl`range(${several(integer, 1)})`,
        hcl`setproduct(${strings}, ${strings})`,
        hcl`chunklist(${strings}, ${integer})`,
        hcl`one(${strings})`,
        hcl`matchkeys(${strings}, ${strings}, [${several(word)}])`,
        hcl`transpose({ a = ${strings}, b = ${strings} })`,
        hcl`{ for o in ${objects} : o.name => o.n... }`,
        hcl`(${fc.oneof(word, map, oneOf("null"))})[*]`,
        hcl`(${bool} ? { a = ${integer}, b = [${integer}] } : { a = ${word}, b = [${several(word)}] })`,
      ),
    ),
  };
});

export const expression = any;

/** What the generated expressions refer to. */
export const LOCALS = `locals {
  objects = [for i, name in ["a", "b", "a", "a", null, 10, "10"] : { id = tostring(i), name = name }]
}`;
