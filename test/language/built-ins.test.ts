/** Calls every built-in with odd receivers and arguments, in Node and in flowlang, and compares all that can be seen. */
import { CONSTRUCTORS, GLOBALS, MEMBERS, METHODS } from '#flowlang/testing';
import { inFlowlang, inNode } from './support/compare';
import {
  ANY,
  DATES,
  DESCRIPTORS,
  FUNCTIONS,
  KEYS,
  list,
  LOCALE_OPTIONS,
  LOCALES,
  NUMBERS,
  RECEIVERS,
  TARGETS,
} from './support/odd-values';
import { Random, seeds } from './support/random';

/** What Node 20 lacks. The tests beside the code cover these. */
const NEWER =
  /\.(groupBy|fromAsync|withResolvers|try|escape|f16round|isError)$|^Iterator(?!#next)|^new Iterator|^Set#(union|intersection|is[A-Z]|.*[dD]ifference)/;

/** What depends on the time or on chance, or deviates on purpose. The scripts cover these. */
const LEFT_OUT =
  /^(Date|Date\.now|Math\.random|Error#type|Object#constructor|.*Promise.*|(new )?(Function|URL.*|Text..coder|Abort.*))$/;

const KNOWN = [
  // V8 stops converting the arguments once it knows the result.
  /^Date#set\w+ \[new Date\(NaN\).*(spy|toPrimitive|create\(null|watched|\dn|Symbol)/,
  // V8 seals a typed array that has elements.
  /^Object\.seal \[new \w+\dArray/,
  // V8 converts the value before the index.
  /^TypedArray#with .*(spy|toPrimitive|watched)/,
  // The order in which a sort compares is not specified.
  /^TypedArray#(sort|toSorted) .*(=>|function|bind)/,
];

const SYMBOLIC: Record<string, string[]> = {
  Date: ['toPrimitive'],
  Function: ['hasInstance'],
  RegExp: ['match', 'matchAll', 'replace', 'search', 'split'],
  String: ['iterator'],
};

const VALUES = [...new Set([...ANY, ...Object.values(RECEIVERS), KEYS, LOCALES, LOCALE_OPTIONS].flat())];

const RUNNER = `let seen
  const noted = (name, value) => () => (seen.push(name, value), value)
  const spy = (value) => ({ valueOf: noted("valueOf", value), toString: noted("toString", value) })
  function watched(object) {
    for (const key of Reflect.ownKeys(object).filter((key) => key !== "length" || !Array.isArray(object))) {
      let value = object[key]
      const get = () => (seen.push("get", key), value)
      Object.defineProperty(object, key, { get, set: (given) => (seen.push("set", key), (value = given)) })
    }
    return object
  }
  const tagOf = (value) => Object.prototype.toString.call(value).slice(8, -1)
  function unwrap(value) {
    const tag = tagOf(value)
    if (Object(value) !== value) return tag === "BigInt" ? [tag, value] : value
    if (/^(String|Number|Boolean|BigInt|Symbol)$/.test(tag)) return [tag, value.valueOf()]
    if (tag === "ArrayBuffer" || tag === "DataView") return [tag, new Uint8Array(value.buffer ?? value)]
    return /Iterator$/.test(tag) ? [tag, ...value] : [tag, value, Object.getPrototypeOf(value)?.constructor?.name]
  }
  const values = [${VALUES.map((value) => `() => ${value}`).join(', ')}]
  const member = (owner, key) => (self, ...args) =>
    typeof owner[key] === "function" ? owner[key].apply(self, args) : Reflect.get(owner, key, self)
  function check(call, cases) {
    for (const indexes of JSON.parse(cases)) {
      seen = []
      const all = indexes.map((index) => values[index]())
      const result = attempt(() => call(...all))
      const order = seen.slice()
      const parts = [() => order, () => unwrap(result), () => [result?.index, result?.groups], () => all.map(unwrap)]
      parts.push(() => all.map((value) => value?.lastIndex))
      console.log(parts.map((part) => String(attempt(() => show(part(), []))).split(": ")[0]).join(" "))
    }
  }`;

interface Subject {
  name: string;
  call: string;
  draw(): string[];
}

function subjects(random: Random): Subject[] {
  const any = () => random.pick(random.pick(ANY));
  const mostly = (values: string[]) => (random.oneIn(6) ? any() : random.pick(values));
  const some = (least: number, most = 3, draw = any) =>
    Array.from({ length: least + random.below(most - least + 1) }, draw);
  const numbers = (count: number) => some(count, count, () => random.pick(NUMBERS));
  // As a length, a date would pass the state limit.
  const short = (values: string[]) => values.filter((value) => !DATES.includes(value));
  const argumentsOfMethod = (kind: string, name: string) => {
    if (name === 'localeCompare') return [any(), random.pick(LOCALES), random.pick(LOCALE_OPTIONS)];
    if (/^(pad|repeat)/.test(name)) return short(some(0));
    if (name.startsWith('toLocale')) return [random.pick(LOCALES), random.pick(LOCALE_OPTIONS)];
    if (kind === 'DataView') return [mostly(NUMBERS), ...some(0, 2)];
    return kind.endsWith('Array') && random.oneIn(3) ? [random.pick(FUNCTIONS), ...some(0, 1)] : some(0);
  };
  const argumentsOf = (name: string) => {
    // This replacer recurses without end, which a flow cannot catch.
    if (name === 'JSON.stringify') return some(0).filter((value) => value !== '(a, b) => [a, b]');
    if (name.startsWith('Math.')) return numbers(Math[name.slice(5)].length);
    if (/^Reflect|Property(Descriptor)?$|hasOwn/.test(name) && !/apply|construct|Prototype/.test(name)) {
      return [mostly(TARGETS), mostly(KEYS), mostly(DESCRIPTORS), ...some(0, 1)];
    }
    if (/^Reflect|^Object\./.test(name)) return [mostly(TARGETS), ...some(0, 2)];
    return /ArrayBuffer|^BigInt\./.test(name) ? short(some(0)) : some(name === 'new Date' ? 1 : 0);
  };
  const functions = list(
    'Array  ArrayBuffer  BigInt  Date  JSON  Math  Number  Object  Reflect  String  Symbol  Int8Array',
  )
    .flatMap((owner) => MEMBERS[owner].filter((name) => /^[a-z]|UTC/.test(name)).map((name) => `${owner}.${name}`))
    .filter((name) => !/^Symbol\.(?!for|keyFor)/.test(name))
    .concat(list('decodeURI  decodeURIComponent  encodeURI  encodeURIComponent  escape  unescape  isFinite  isNaN'))
    .concat(CONSTRUCTORS.flatMap((name) => [name, `new ${name}`]))
    .map((name) => ({ name, call: `(...args) => ${name}(...args)`, draw: () => argumentsOf(name) }));
  const methods = Object.entries(RECEIVERS).flatMap(([kind, receivers]) =>
    [...METHODS[kind], ...(SYMBOLIC[kind] ?? []).map((name) => `@@${name}`)].map((name) => ({
      name: `${kind}#${name}`,
      call: `member(Object(${receivers[0]}), ${name.startsWith('@@') ? `Symbol.${name.slice(2)}` : `"${name}"`})`,
      draw: () => [mostly(receivers), ...argumentsOfMethod(kind, name)],
    })),
  );
  return [...functions, ...methods].filter(({ name }) => !NEWER.test(name) && !LEFT_OUT.test(name));
}

test.each(seeds(1))('built-ins do what they do in Node (seed %i)', async (seed) => {
  const titles: string[] = [];
  const checks = subjects(new Random(seed)).map(({ name, call, draw }) => {
    const cases = Array.from({ length: 8 }, draw);
    titles.push(...cases.map((values) => `${name} [${values.join(', ')}]`));
    return `check(${call}, "${JSON.stringify(cases.map((values) => values.map((value) => VALUES.indexOf(value))))}")`;
  });
  const script = [RUNNER, ...checks].join('\n');
  const [expected] = inNode([script]);
  const actual = await inFlowlang(script);
  expect(expected).toHaveLength(titles.length);
  const results = titles.map((title, i) => ({ title, node: expected[i], flow: actual[i] }));
  const differences = results.filter(
    ({ title, node, flow }) => node !== flow && !KNOWN.some((known) => known.test(`${title} ${node}`)),
  );
  expect(differences.slice(0, 10)).toEqual([]);
});

/** Those that are the engine's own, or that the host defines in its own way. */
const NOT_OF_THE_LANGUAGE =
  /^(Context|Inputs|Signal|Task|Timer|Workflow|console|crypto|structuredClone|URL.*|Text.*|Abort.*|atob|btoa|queue.*)$/;

/** Prints each property of each built-in, with its attributes. */
const SURVEY = `const parent = Object.getPrototypeOf
  const owners = { ${GLOBALS.filter((name) => !NOT_OF_THE_LANGUAGE.test(name) && !NEWER.test(name)).join(', ')},
    TypedArray: parent(Int8Array), AsyncFunction: (async () => {}).constructor,
    GeneratorFunction: function* () {}.constructor, AsyncGeneratorFunction: async function* () {}.constructor }
  const prototypes = { Generator: parent(function* () {}).prototype, AsyncGenerator: parent(async function* () {}).prototype,
    ArrayIterator: parent([].keys()), MapIterator: parent(new Map().keys()), SetIterator: parent(new Set().keys()),
    StringIterator: parent(""[Symbol.iterator]()), MatchIterator: parent("".matchAll(/a/g)) }
  prototypes.Iterator = parent(prototypes.Generator)
  prototypes.AsyncIterator = parent(prototypes.AsyncGenerator)
  const paths = new Map()
  for (const [name, owner] of Object.entries(owners).filter(([, owner]) => owner instanceof Object)) {
    paths.set(owner, name + ".")
    if (owner.prototype) paths.set(owner.prototype, name + "#")
  }
  for (const [name, prototype] of Object.entries(prototypes)) paths.set(prototype, name + "#")
  const isConstructor = (fn) => !(attempt(() => Reflect.construct(Object, [], fn)) instanceof TypeError)
  function describe(value) {
    if (paths.has(value) || Object(value) !== value) return paths.get(value) ?? value
    const keys = Reflect.ownKeys(value)
    return typeof value === "function" ? [value.name, value.length, isConstructor(value), ...keys] : keys.sort()
  }
  for (const [owner, path] of paths) {
    console.log(path + " = " + show([describe(parent(owner)), typeof owner], []))
    for (const key of Reflect.ownKeys(owner)) {
      const fields = Object.values(Object.getOwnPropertyDescriptor(owner, key))
      console.log(path + (key.description ?? key) + " = " + show(fields.map(describe), []))
    }
  }`;

const ONLY_OURS = /_kv$|^Error#type$/;
/** V8's own, the legacy of the web, and resizable buffers. */
const ONLY_NODES = [
  /^Error\.prepareStackTrace$|^Symbol\.(d|asyncD)ispose$/,
  /^Object#__|^RegExp\.(\$|input|last|\w+Context)|^RegExp#compile$/,
  /^String#(anchor|big|blink|bold|fixed|font.*|italics|link|small|strike|sub|sup)$/,
  /^ArrayBuffer#(maxByteLength|resiz.*)$/,
];

test("built-ins have the properties, attributes, names and lengths of Node's", async () => {
  const byPath = (lines: string[]) => new Map(lines.map((line) => line.split(' = ') as [string, string]));
  const [node, flow] = [inNode([SURVEY])[0], await inFlowlang(SURVEY)].map(byPath);
  expect(node.size).toBeGreaterThan(500);
  const differences = [...new Set([...node.keys(), ...flow.keys()])]
    .map((path) => ({ path, node: node.get(path), flow: flow.get(path) }))
    // Ours is an accessor, since it never changes.
    .filter(({ path, node, flow }) => node !== flow && path !== 'Error.stackTraceLimit')
    .filter(
      ({ path, node, flow }) => !(node ? (flow ? [] : ONLY_NODES) : [NEWER, ONLY_OURS]).some((only) => only.test(path)),
    );
  expect(differences).toEqual([]);
});
