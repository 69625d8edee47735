/** Receivers and arguments for built-ins, as source text. built-ins.test.ts defines `seen`, `spy` and `watched`. */

export const list = (text: string) => text.trim().split(/ {2,}|\n */);

export const NUMBERS = list(`0  -0  1  2  3  -1  -2  1.5  -0.5  16  101  NaN  Infinity  -Infinity`);
const BIGINTS = list('0n  2n  -255n  2n ** 64n + 1n');
const SYMBOLS = list('Symbol("a")  Symbol()  Symbol.for("a")  Symbol.iterator');
const TEXTS =
  list(`""  "a"  "b"  " aXb a "  "1"  "-1.5e1x"  "0x1f"  "length"  "é😀\\ud800"  "$&$1$'$<n>$$$02"  "%e2%82"  "a,b"
  "2020-02-30"  "NFD"  "de"  "g"  "[1,{\\"a\\":2}]"`);
const ARRAYS =
  list(`[]  [1]  [3, 10, 2, 1]  [, "b", , undefined, "a", null]  [[1, [2]], , [NaN, -0]]  [["a", 1], ["b", 2]]
  Object.freeze([2, 1])  Object.seal([2, , 1])  Object.preventExtensions([2, , 1])  watched([2, , 1])
  Object.defineProperty([2, 1], "length", { writable: false })  Object.defineProperty([3, 2, 1], 1, { configurable: false })
  Object.setPrototypeOf([1, , ,], [4, 5])  (class extends Array {}).of(2, 1)`);
const LIKE_ARRAYS =
  list(`({ length: 3, 0: "x", 2: 1 })  ({ length: "2", 0: 2, 1: 1 })  ({ length: -1 })  ({ length: spy(2), 1: 1 })
  watched({ length: 3, 0: 2, 2: 1 })  (function () { return arguments })(2, 1)`);
const ITERABLES = list(`(function* () { try { yield ["a", 1]; yield 2 } finally { seen.push("closed") } })()
  ({ [Symbol.iterator]: () => ["b", "a"].values() })  ({ [Symbol.iterator]: 1 })`);
export const FUNCTIONS =
  list(`(...all) => (seen.push(all.slice(0, 2)), all[0])  (a, b) => a > b ? 1 : -1  () => { throw 1 }
  (a, b) => [a, b]  function named(a, b = 1) { seen.push(typeof this) }  isNaN.bind()  class Made { size = 1 }`);
const REGEXPS =
  list(`/a/  /(?<n>a)|(b)/g  /(?:)/gu  /A/iy  /\\s*/  /^(x)?.$/dms  new (class extends RegExp {})("(?<=a)b|a", "g")
  Object.assign(/a/g, { lastIndex: spy(1) })  Object.freeze(/a/g)`);
export const DATES = list(`new Date(0)  new Date(NaN)  new Date(1709251199999)  new Date(-1e14)`);
const MAPS = list(`new Map()  new Map([[1, 2], ["a", 0], [NaN, 1], [-0, 3], [2n, 4]])`);
const SETS = list(`new Set()  new Set([1, "a", NaN, -0])  new (class extends Set {})([2n])`);
const BYTES = list(`new Uint8Array([3, 10, 2])  new Float64Array([NaN, -0, 1.5, 0])  new BigInt64Array([2n, -1n])
  new Int16Array([1, 2, 3, 4]).subarray(1, 3)`);
const BUFFERS = list('new ArrayBuffer(0)  new Uint8Array([1, 2, 3, 4, 5, 6, 7, 255]).buffer');
const OBJECTS =
  list(`({})  ({ b: 1, a: { c: [1] }, 1: undefined })  Object.create(null)  ({ cause: 1, raw: ["x", "y"] })
  new String("ab")  new Number(2)  new Boolean(false)  Object.freeze({ a: 1 })  Object.create({ a: 1 })
  watched({ b: 1, a: {}, [Symbol.toStringTag]: "T" })  new (class { #a; b = 1; static c })()`);
export const DESCRIPTORS = list(`({ value: 1, writable: true })  ({ get() {}, enumerable: 1 })  ({ get: 1 })
  watched({ configurable: true, value: 2, set: undefined })  ({ a: { value: 1 }, length: { value: 1 } })`);
/** Objects that say when they are converted. */
const SPIES = list(`spy(1)  spy(2)  spy("a")  spy(undefined)  spy({})
  ({ [Symbol.toPrimitive]: (hint) => (seen.push(hint), 1) })`);
const OTHERS = list('undefined  null  true');

/** Each group is as likely as another. */
export const ANY = [
  ...[NUMBERS, NUMBERS, TEXTS, TEXTS, ARRAYS, LIKE_ARRAYS, FUNCTIONS, REGEXPS, OBJECTS, SPIES, OTHERS],
  [...BIGINTS, ...SYMBOLS],
  [...DATES, ...MAPS, ...SETS],
  [...ITERABLES, ...BYTES, ...BUFFERS, ...DESCRIPTORS],
];

/** For the members of `Object` and `Reflect`. */
export const TARGETS = [...OBJECTS, ...ARRAYS, ...FUNCTIONS, ...BYTES];
export const KEYS = list('"a"  "length"  "name"  "prototype"  0  1  5  spy("b")  Symbol.toStringTag');

export const RECEIVERS: Record<string, string[]> = {
  Array: [...ARRAYS, ...LIKE_ARRAYS],
  ArrayBuffer: BUFFERS,
  BigInt: [...BIGINTS, 'Object(1n)'],
  Boolean: ['true', 'new Boolean(false)'],
  DataView: [`new DataView(${BUFFERS[1]})`, `new DataView(${BUFFERS[1]}, 2, 4)`],
  Date: DATES,
  Error: ['new RangeError("m")', 'new Error()', 'watched({ message: spy(1), name: "" })'],
  Function: FUNCTIONS,
  Generator: [ITERABLES[0]],
  Iterator: ['[1].keys()', '"ab".matchAll(/./g)', 'new Set().values()'],
  Map: MAPS,
  Number: [...NUMBERS, '123456.789', '1e21'],
  Object: OBJECTS,
  RegExp: REGEXPS,
  Set: SETS,
  String: TEXTS,
  Symbol: [...SYMBOLS, 'Object(Symbol("b"))'],
  TypedArray: BYTES,
  WeakMap: ['new WeakMap()'],
  WeakSet: ['new WeakSet()'],
};

export const LOCALES = list(`undefined  "de"  "tr-TR"  ["zz", "fr"]  "not a tag"  null`);
export const LOCALE_OPTIONS =
  list(`undefined  ({ style: "currency", currency: "EUR" })  ({ maximumFractionDigits: 1, numeric: true })
  ({ timeZone: "Asia/Tokyo" })  ({ timeZone: "Nowhere" })  ({ dateStyle: "long" })  ({ month: "short", hour12: false })`);
