/** What a flow can name, as plain data for the checks at deploy. catalog.test.ts holds it to the real built-ins. */

const words = (text: string): readonly string[] => text.trim().split(/\s+/);

const UNARY_MATH =
  words(`abs acos acosh asin asinh atan atanh cbrt ceil clz32 cos cosh exp expm1 f16round floor fround log log10
  log1p log2 round sign sin sinh sqrt tan tanh trunc`);

const TYPED_ARRAYS = words(`BigInt64Array BigUint64Array Float32Array Float64Array Int16Array Int32Array Int8Array
  Uint16Array Uint32Array Uint8Array Uint8ClampedArray`);
const ERRORS = words('AggregateError Error EvalError RangeError ReferenceError SyntaxError TypeError URIError');

const each = (names: readonly string[], members: string) =>
  Object.fromEntries(names.map((name) => [name, words(members)]));

/** The globals that have members of their own. Those that are functions also have `METHODS.Function`. */
export const MEMBERS: Readonly<Record<string, readonly string[]>> = {
  ...each(ERRORS, 'captureStackTrace isError stackTraceLimit'),
  ...each(TYPED_ARRAYS, 'from of BYTES_PER_ELEMENT'),
  AbortSignal: words('abort any timeout'),
  Array: words('from fromAsync isArray of'),
  ArrayBuffer: words('isView'),
  BigInt: words('asIntN asUintN'),
  Context: words('executionId'),
  Date: words('UTC now parse'),
  Iterator: words('from'),
  JSON: words('parse stringify'),
  Map: words('groupBy'),
  Math: [...UNARY_MATH, ...words('atan2 hypot imul max min pow random E LN10 LN2 LOG10E LOG2E PI SQRT1_2 SQRT2')],
  Number: words(`isFinite isInteger isNaN isSafeInteger parseFloat parseInt EPSILON MAX_SAFE_INTEGER MAX_VALUE
    MIN_SAFE_INTEGER MIN_VALUE NEGATIVE_INFINITY NaN POSITIVE_INFINITY`),
  Object: words(`assign create defineProperties defineProperty entries freeze fromEntries getOwnPropertyDescriptor
    getOwnPropertyDescriptors getOwnPropertyNames getOwnPropertySymbols getPrototypeOf groupBy hasOwn is isExtensible
    isFrozen isSealed keys preventExtensions seal setPrototypeOf values`),
  Promise: words('all allSettled any any_kv race race_kv reject resolve try withResolvers'),
  Reflect: words(`apply construct defineProperty deleteProperty get getOwnPropertyDescriptor getPrototypeOf has
    isExtensible ownKeys preventExtensions set setPrototypeOf`),
  RegExp: words('escape'),
  Signal: words('callback next on send when'),
  String: words('fromCharCode fromCodePoint raw'),
  Symbol: words(`for keyFor asyncIterator hasInstance isConcatSpreadable iterator match matchAll replace search species
    split toPrimitive toStringTag unscopables`),
  Task: words('run'),
  Timer: words('delay sleep until'),
  URL: words('canParse parse'),
  Workflow: words('emit id label name onQuery onRequest parentId run until version'),
  console: words('debug error info log warn'),
  crypto: words('getRandomValues randomUUID'),
};

/** The globals that are functions with a `prototype`. */
export const CONSTRUCTORS: readonly string[] = [
  ...ERRORS,
  ...TYPED_ARRAYS,
  ...words(`AbortController AbortSignal Array ArrayBuffer BigInt Boolean DataView Date Function Iterator Map Number
    Object Promise RegExp Set String Symbol TextDecoder TextEncoder URL URLSearchParams WeakMap WeakSet`),
];

export const GLOBALS: readonly string[] = [
  ...new Set([
    ...Object.keys(MEMBERS),
    ...CONSTRUCTORS,
    ...words(`Infinity Inputs NaN undefined atob btoa decodeURI decodeURIComponent encodeURI encodeURIComponent escape
      isFinite isNaN parseFloat parseInt queueMicrotask structuredClone unescape`),
  ]),
];

const DATE_PARTS = words('Date FullYear Hours Milliseconds Minutes Month Seconds');

/** What each kind of value inherits: methods, and properties such as `size`. All inherit those of `Object` too. */
export const METHODS: Readonly<Record<string, readonly string[]>> = {
  AbortController: words('abort signal'),
  AbortSignal: words('aborted addEventListener onabort reason removeEventListener throwIfAborted'),
  Array:
    words(`at concat copyWithin entries every fill filter find findIndex findLast findLastIndex flat flatMap forEach
    includes indexOf join keys lastIndexOf map pop push reduce reduceRight reverse shift slice some sort splice
    toLocaleString toReversed toSorted toSpliced toString unshift values with`),
  ArrayBuffer: words('byteLength slice'),
  BigInt: words('toLocaleString toString valueOf'),
  Boolean: words('toString valueOf'),
  DataView: [
    ...words('BigInt64 BigUint64 Float32 Float64 Int16 Int32 Int8 Uint16 Uint32 Uint8').flatMap((type) => [
      `get${type}`,
      `set${type}`,
    ]),
    ...words('buffer byteLength byteOffset'),
  ],
  Date: [
    ...DATE_PARTS.flatMap((part) => [`get${part}`, `getUTC${part}`, `set${part}`, `setUTC${part}`]),
    ...words(`getDay getTime getTimezoneOffset getUTCDay getYear setTime setYear toDateString toGMTString toISOString toJSON toLocaleDateString
      toLocaleString toLocaleTimeString toString toTimeString toUTCString valueOf`),
  ],
  Error: words('message name toString type'),
  Function: words('apply bind call length name toString'),
  Generator: words('next return throw'),
  Iterator: words('drop every filter find flatMap forEach map next reduce some take toArray'),
  Map: words('clear delete entries forEach get has keys set size values'),
  Number: words('toExponential toFixed toLocaleString toPrecision toString valueOf'),
  Object: words('constructor hasOwnProperty isPrototypeOf propertyIsEnumerable toLocaleString toString valueOf'),
  Promise: words('catch finally then'),
  RegExp: words(`dotAll exec flags global hasIndices ignoreCase multiline source sticky test toString unicode
    unicodeSets`),
  Set: words(`add clear delete difference entries forEach has intersection isDisjointFrom isSubsetOf isSupersetOf keys
    size symmetricDifference union values`),
  String:
    words(`at charAt charCodeAt codePointAt concat endsWith includes indexOf isWellFormed lastIndexOf localeCompare
    match matchAll normalize padEnd padStart repeat replace replaceAll search slice split startsWith substr substring
    toLocaleLowerCase toLocaleUpperCase toLowerCase toString toUpperCase toWellFormed trim trimEnd trimLeft trimRight
    trimStart valueOf`),
  Symbol: words('description toString valueOf'),
  TextDecoder: words('decode encoding fatal ignoreBOM'),
  TextEncoder: words('encode encodeInto encoding'),
  TypedArray: words(`at buffer byteLength byteOffset copyWithin entries every fill filter find findIndex findLast
    findLastIndex forEach includes indexOf join keys lastIndexOf length map reduce reduceRight reverse set slice some
    sort subarray toLocaleString toReversed toSorted toString values with`),
  URL: words(
    'hash host hostname href origin password pathname port protocol search searchParams toJSON toString username',
  ),
  URLSearchParams: words('append delete entries forEach get getAll has keys set size sort toString values'),
  WeakMap: words('delete get has set'),
  WeakSet: words('add delete has'),
};

/**
 * A `duration` is a number or text; a `time` is a number, text or `Date`; `json` is what may leave a flow; `options`
 * is an object or undefined.
 */
export type ArgumentType = 'number' | 'string' | 'duration' | 'time' | 'json' | 'options' | 'function' | 'labels';

export interface Signature {
  min: number;
  max: number;
  /** By position. The last one stands for any further arguments. */
  types: readonly ArgumentType[];
}

const takes = (min: number, max: number, ...types: ArgumentType[]): Signature => ({ min, max, types });

/** The calls that raise `WRONG_ARG_COUNT` and `WRONG_ARG_TYPE`. */
export const SIGNATURES: Readonly<Record<string, Signature>> = {
  ...Object.fromEntries(UNARY_MATH.map((name) => [`Math.${name}`, takes(1, 1, 'number')])),
  'Math.atan2': takes(2, 2, 'number'),
  'Math.hypot': takes(0, Infinity, 'number'),
  'Math.imul': takes(2, 2, 'number'),
  'Math.max': takes(0, Infinity, 'number'),
  'Math.min': takes(0, Infinity, 'number'),
  'Math.pow': takes(2, 2, 'number'),
  'Math.random': takes(0, 0),
  'Signal.callback': takes(0, 1, 'options'),
  'Signal.next': takes(1, 2, 'string', 'options'),
  'Signal.on': takes(2, 2, 'string', 'function'),
  'Signal.send': takes(2, 3, 'string', 'string', 'json'),
  'Signal.when': takes(1, 2, 'string', 'options'),
  'Task.run': takes(1, 3, 'string', 'json', 'options'),
  'Timer.delay': takes(1, 1, 'number'),
  'Timer.sleep': takes(1, 2, 'duration', 'options'),
  'Timer.until': takes(1, 2, 'time', 'options'),
  'Workflow.emit': takes(1, 1, 'json'),
  'Workflow.label': takes(1, 1, 'labels'),
  'Workflow.onQuery': takes(2, 2, 'string', 'function'),
  'Workflow.onRequest': takes(2, 2, 'string', 'function'),
  'Workflow.run': takes(1, 3, 'string', 'json', 'options'),
  'Workflow.until': takes(1, 2, 'function', 'options'),
};
