/** What a flow can name, as plain data for the checks at deploy. catalog.test.ts holds it to the real built-ins. */

const words = (text: string): readonly string[] => text.trim().split(/\s+/);

const UNARY_MATH = words(`abs acos acosh asin asinh atan atanh cbrt ceil clz32 cos cosh exp expm1 floor fround log log10
  log1p log2 round sign sin sinh sqrt tan tanh trunc`);

/** The globals that have members of their own. Those that are functions also have `METHODS.Function`. */
export const MEMBERS: Readonly<Record<string, readonly string[]>> = {
  Array: words('from isArray of'),
  Context: words('executionId'),
  Date: words('UTC now parse'),
  JSON: words('parse stringify'),
  Map: words('groupBy'),
  Math: [...UNARY_MATH, ...words('atan2 hypot imul max min pow random E LN10 LN2 LOG10E LOG2E PI SQRT1_2 SQRT2')],
  Number: words(`isFinite isInteger isNaN isSafeInteger parseFloat parseInt EPSILON MAX_SAFE_INTEGER MAX_VALUE
    MIN_SAFE_INTEGER MIN_VALUE NEGATIVE_INFINITY NaN POSITIVE_INFINITY`),
  Object: words(`assign create entries freeze fromEntries getOwnPropertyNames groupBy hasOwn is isExtensible isFrozen
    isSealed keys preventExtensions seal values`),
  Promise: words('all allSettled any any_kv race race_kv reject resolve withResolvers'),
  Signal: words('next send when'),
  String: words('fromCharCode fromCodePoint raw'),
  Task: words('run'),
  Timer: words('delay sleep until'),
  Workflow: words('id name parentId run version'),
  console: words('debug error info log warn'),
  crypto: words('randomUUID'),
};

/** The globals that `new` and `instanceof` take. */
export const CONSTRUCTORS =
  words(`AggregateError Array Boolean Date Error EvalError Map Number Object Promise RangeError
  ReferenceError RegExp Set String SyntaxError TypeError URIError`);

export const GLOBALS: readonly string[] = [
  ...new Set([
    ...Object.keys(MEMBERS),
    ...CONSTRUCTORS,
    ...words(`Infinity Inputs NaN undefined decodeURI decodeURIComponent encodeURI encodeURIComponent isFinite isNaN
      parseFloat parseInt structuredClone`),
  ]),
];

const DATE_PARTS = words('Date FullYear Hours Milliseconds Minutes Month Seconds');

/** What each kind of value inherits: methods, and properties such as `size`. All inherit those of `Object` too. */
export const METHODS: Readonly<Record<string, readonly string[]>> = {
  Array:
    words(`at concat copyWithin entries every fill filter find findIndex findLast findLastIndex flat flatMap forEach
    includes indexOf join keys lastIndexOf map pop push reduce reduceRight reverse shift slice some sort splice
    toLocaleString toReversed toSorted toSpliced toString unshift values with`),
  Boolean: words('toString valueOf'),
  Date: [
    ...DATE_PARTS.flatMap((part) => [`get${part}`, `getUTC${part}`, `set${part}`, `setUTC${part}`]),
    ...words(`getDay getTime getTimezoneOffset getUTCDay setTime toDateString toISOString toJSON toLocaleDateString
      toLocaleString toLocaleTimeString toString toTimeString toUTCString valueOf`),
  ],
  Error: words('message name toString type'),
  Function: words('apply bind call length name toString'),
  Iterator: words('next'),
  Map: words('clear delete entries forEach get has keys set size values'),
  Number: words('toExponential toFixed toLocaleString toPrecision toString valueOf'),
  Object: words('hasOwnProperty propertyIsEnumerable toLocaleString toString valueOf'),
  Promise: words('catch finally then'),
  RegExp: words(`dotAll exec flags global hasIndices ignoreCase multiline source sticky test toString unicode
    unicodeSets`),
  Set: words('add clear delete entries forEach has keys size values'),
  String:
    words(`at charAt charCodeAt codePointAt concat endsWith includes indexOf isWellFormed lastIndexOf localeCompare
    match matchAll normalize padEnd padStart repeat replace replaceAll search slice split startsWith substr substring
    toLocaleLowerCase toLocaleUpperCase toLowerCase toString toUpperCase toWellFormed trim trimEnd trimLeft trimRight
    trimStart valueOf`),
};

/**
 * A `duration` is a number or text; a `time` is a number, text or `Date`; `json` is what may leave a flow; `options`
 * is an object or undefined.
 */
export type ArgumentType = 'number' | 'string' | 'duration' | 'time' | 'json' | 'options';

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
  'Signal.next': takes(1, 2, 'string', 'options'),
  'Signal.send': takes(2, 3, 'string', 'string', 'json'),
  'Signal.when': takes(1, 2, 'string', 'options'),
  'Task.run': takes(1, 3, 'string', 'json', 'options'),
  'Timer.delay': takes(1, 1, 'number'),
  'Timer.sleep': takes(1, 1, 'duration'),
  'Timer.until': takes(1, 1, 'time'),
  'Workflow.run': takes(1, 3, 'string', 'json', 'options'),
};
