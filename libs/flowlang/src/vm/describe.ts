/** Values as messages show them. None of the flow's code runs. */
import { isHuge } from './bigints';
import { ArrayObj, FunctionObj, Key, Obj, Value, valueIn } from './values';

export const shorten = (text: string): string => (text.length > 200 ? `${text.slice(0, 200)}…` : text);

export const showKey = (key: Key): string => shorten(String(key));

export function typeOf(value: Value): string {
  return value instanceof FunctionObj ? 'function' : typeof value;
}

/** No chain of prototypes that people write is longer. */
const LONGEST_CHAIN = 100;

/** The value of a stored property, own or inherited; undefined for an accessor. */
export function peek(start: Obj, key: Key): Value {
  let object: Obj | null = start;
  for (let i = 0; object && i < LONGEST_CHAIN; i++, object = object.proto) {
    const property = object.props[key];
    if (property !== undefined) return valueIn(property);
  }
  return undefined;
}

export function nameOf(fn: FunctionObj): string {
  const name = fn.isExplicit ? valueIn(fn.props.name) : fn.name;
  return typeof name === 'string' ? name : '';
}

/** The name of its constructor, or else of the built-in that made it. */
export function classOf(object: Obj): string {
  const constructor = object.proto && peek(object.proto, 'constructor');
  return shorten((constructor instanceof FunctionObj && nameOf(constructor)) || object.kind);
}

export function show(value: Value): string {
  if (typeof value === 'string') return `"${shorten(value)}"`;
  if (typeof value === 'bigint') return isHuge(value) ? 'a large BigInt' : shorten(`${value}n`);
  if (!(value instanceof Obj)) return shorten(String(value));
  return value instanceof ArrayObj ? '[object Array]' : `#<${classOf(value)}>`;
}
