/** What a piece may hold and still be of format 1. */

const BUILT_INS = {
  '': `%finally %member %outcome %reject %resolve AggregateError Array Boolean Context Date Error EvalError
    JSON Map Math Number Object Promise RangeError ReferenceError RegExp Set Signal String SyntaxError
    Task Timer TypeError URIError Workflow console crypto decodeURI decodeURIComponent encodeURI
    encodeURIComponent isFinite isNaN parseFloat parseInt structuredClone`,
  'Array#': `at concat copyWithin entries every fill filter find findIndex findLast findLastIndex flat flatMap
    forEach includes indexOf join keys lastIndexOf map pop push reduce reduceRight reverse shift slice
    some sort splice toLocaleString toReversed toSorted toSpliced toString unshift values with`,
  'Array.': `from isArray of`,
  'Boolean#': `toString valueOf`,
  'Date#': `getDate getDay getFullYear getHours getMilliseconds getMinutes getMonth getSeconds getTime
    getTimezoneOffset getUTCDate getUTCDay getUTCFullYear getUTCHours getUTCMilliseconds getUTCMinutes
    getUTCMonth getUTCSeconds setDate setFullYear setHours setMilliseconds setMinutes setMonth
    setSeconds setTime setUTCDate setUTCFullYear setUTCHours setUTCMilliseconds setUTCMinutes
    setUTCMonth setUTCSeconds toDateString toISOString toJSON toLocaleDateString toLocaleString
    toLocaleTimeString toString toTimeString toUTCString valueOf`,
  'Date.': `UTC now parse`,
  'Error#': `toString`,
  'Function#': `apply bind call toString`,
  'Iterator#': `next`,
  'JSON.': `parse stringify`,
  'Map#': `clear delete entries forEach get has keys set values`,
  'Map.': `groupBy`,
  'Math.': `abs acos acosh asin asinh atan atan2 atanh cbrt ceil clz32 cos cosh exp expm1 floor fround hypot
    imul log log10 log1p log2 max min pow random round sign sin sinh sqrt tan tanh trunc`,
  'Number#': `toExponential toFixed toLocaleString toPrecision toString valueOf`,
  'Number.': `isFinite isInteger isNaN isSafeInteger`,
  'Object#': `hasOwnProperty propertyIsEnumerable toLocaleString toString valueOf`,
  'Object.': `assign create entries freeze fromEntries getOwnPropertyNames groupBy hasOwn is isExtensible isFrozen
    isSealed keys preventExtensions seal values`,
  'Promise#': `catch finally then`,
  'Promise.': `all allSettled any any_kv race race_kv reject resolve withResolvers`,
  'RegExp#': `exec test toString`,
  'Set#': `add clear delete entries forEach has values`,
  'Signal.': `next send when`,
  'String#': `at charAt charCodeAt codePointAt concat endsWith includes indexOf isWellFormed lastIndexOf
    localeCompare match matchAll normalize padEnd padStart repeat replace replaceAll search slice split
    startsWith substr substring toLocaleLowerCase toLocaleUpperCase toLowerCase toString toUpperCase
    toWellFormed trim trimEnd trimStart valueOf`,
  'String.': `fromCharCode fromCodePoint raw`,
  'Task.': `run`,
  'Timer.': `delay sleep until`,
  'Workflow.': `run`,
  'console.': `debug error info log warn`,
  'crypto.': `randomUUID`,
};

export const FIRST_PATHS: ReadonlySet<string> = new Set(
  Object.entries(BUILT_INS).flatMap(([owner, names]) => names.split(/\s+/).map((name) => owner + name)),
);

/** The kinds of cell with lower tags. */
export const FIRST_TAGS = 21;
