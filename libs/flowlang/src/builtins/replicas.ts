/** Objects of the host that Node's formatter prints as it would a flow's values. None of the flow's code runs. */
import { inspect } from 'node:util';
import { isHuge } from '../vm/bigints';
import { BufferObj, TypedArrayObj } from '../vm/bytes';
import { Collection, IteratorObj, WeakCollection } from '../vm/collections';
import { classOf, nameOf, peek, shorten, show } from '../vm/describe';
import { Closure, GeneratorObj } from '../vm/frames';
import { MAX_LENGTH } from '../vm/items';
import type { Machine } from '../vm/machine';
import { PromiseObj, PromiseState } from '../vm/promise-cells';
import { kindOfSymbol, WELL_KNOWN } from '../vm/symbols';
import {
  ArgumentsObj,
  ArrayObj,
  BoxObj,
  BrandedObj,
  DateObj,
  ENUMERABLE,
  ErrorObj,
  flagsIn,
  FunctionObj,
  isAccessor,
  Key,
  Obj,
  protos,
  RegExpObj,
  Stored,
  Value,
  valueIn,
} from '../vm/values';
import { listOf, partOf, PARTS } from './url-state';

export const LONGEST_MESSAGE = 16_384;
/** One more than Node shows of a list, so that it says that there are more. */
const MAX_MEMBERS = 101;
const MAX_VALUES = 5000;
const DEEPEST = 20;

/** Whatever its name, such a property is only data to Node's formatter. */
function define(object: object, key: Key, value: unknown, enumerable = true): void {
  Object.defineProperty(object, key, { value, enumerable, configurable: true, writable: true });
}

const shownAs = (text: string) => ({ [inspect.custom]: () => text });

const nothing = () => undefined;

const ERROR_TEXTS: Key[] = ['name', 'message', 'stack'];

/** The formatter converts these, and would throw at an object or symbol. */
function isReadByFormatter(source: Obj, key: Key): boolean {
  return source instanceof ErrorObj ? ERROR_TEXTS.includes(key) : source instanceof Collection && key === 'size';
}

function labelOfFunction(fn: FunctionObj): string {
  const name = shorten(nameOf(fn));
  const code = fn instanceof Closure ? fn.code : undefined;
  if (code?.constructs === 'base' || code?.constructs === 'derived') {
    const parent = fn.proto instanceof FunctionObj && shorten(nameOf(fn.proto));
    return `[class ${name || '(anonymous)'}${parent ? ` extends ${parent}` : ''}]`;
  }
  const kind = `${code?.async ? 'Async' : ''}${code?.generator ? 'Generator' : ''}Function`;
  return name ? `[${kind}: ${name}]` : `[${kind} (anonymous)]`;
}

/** An object that stands in several places is replicated for each, as the formatter goes through it for each. */
interface Node {
  source: Obj;
  replica: object;
  parent: Node | undefined;
}

/** It replicates as much as a message has room for. */
export class Replicator {
  private readonly nodes: Node[] = [];
  private filling: Node | undefined = undefined;
  private values = 0;
  private characters = 0;

  constructor(private readonly vm: Machine) {}

  replicate(values: Value[]): unknown[] {
    const result = values.slice(0, MAX_VALUES).map((value) => this.of(value));
    // The list grows meanwhile, so the outer levels get their room first.
    for (const node of this.nodes) this.fill((this.filling = node));
    return result;
  }

  private of(value: Value): unknown {
    this.vm.spend(20);
    if (++this.values > MAX_VALUES) return shownAs('…');
    if (typeof value === 'bigint' && isHuge(value)) return shownAs(`<${show(value)}>`);
    if (typeof value === 'string' || typeof value === 'symbol') return this.key(value);
    if (!(value instanceof Obj)) return value;
    let depth = 0;
    for (let node = this.filling; node; node = node.parent, depth++) if (node.source === value) return node.replica;
    if (depth > DEEPEST) return shownAs('…');
    const label = this.labelOf(value);
    if (label !== undefined) return shownAs(this.text(label));
    const replica = this.classify(this.shellOf(value), value);
    this.nodes.push({ source: value, replica, parent: this.filling });
    return replica;
  }

  private text(value: Value): string {
    if (typeof value !== 'string') return '';
    this.vm.heap.read(value);
    const text = value.slice(0, Math.max(LONGEST_MESSAGE + 1 - this.characters, 100));
    this.characters += text.length;
    return text;
  }

  private key(key: Key): Key {
    return typeof key === 'string' ? this.text(key) : Symbol(this.text(key.description));
  }

  /** For an object whose properties are not shown. */
  private labelOf(source: Obj): string | undefined {
    if (source instanceof FunctionObj) return labelOfFunction(source);
    if (source instanceof RegExpObj) return `/${source.source}/${source.flags}`;
    if (source instanceof PromiseObj) return `Promise { <${PromiseState[source.state].toLowerCase()}> }`;
    if (source instanceof WeakCollection) return `${classOf(source)} { <items unknown> }`;
    if (source instanceof GeneratorObj) return `Object [${source.kind}] {}`;
    if (source instanceof IteratorObj) return `Object [${source.tag} Iterator] {}`;
    if (source.kind === 'URLSearchParams') return this.labelOfParams(listOf(source as BrandedObj).items);
    if (!(source instanceof TypedArrayObj || source instanceof BufferObj)) return undefined;
    const bytes = inspect(source instanceof BufferObj ? source.data : source.elements);
    this.vm.spend(200 + 10 * bytes.length);
    return bytes;
  }

  private labelOfParams(list: Value[]): string {
    const texts = list.slice(0, 2 * MAX_MEMBERS).map((text) => inspect(this.of(text)));
    const pairs = texts.map((text, i) => (i % 2 === 1 ? ` => ${text}` : `${i > 0 ? ',' : ''} ${text}`));
    return `URLSearchParams {${pairs.join('')}${list.length > texts.length ? ', …' : ''}${list.length > 0 ? ' ' : ''}}`;
  }

  private shellOf(source: Obj): object {
    if (source instanceof ArrayObj) return [];
    if (source instanceof Collection) return source.isMap ? new Map() : new Set();
    if (source instanceof DateObj) return new Date(source.time);
    if (source instanceof BoxObj) return Object(this.of(source.value));
    if (source instanceof ErrorObj)
      return Object.setPrototypeOf(new Error(), globalThis[source.family as 'Error'].prototype);
    return {};
  }

  /** Gives the replica the name and tag of the source's class. */
  private classify(replica: object, source: Obj): object {
    if (source.proto === null) return Object.setPrototypeOf(replica, null);
    const tag = source instanceof ArgumentsObj ? source.kind : peek(source, WELL_KNOWN.toStringTag);
    const hasOwnShell = replica.constructor !== Object;
    if (hasOwnShell ? source.proto === source.standardProto : source.proto === protos.Object && !tag) return replica;
    this.vm.spend(200);
    const type = Object.defineProperty(function () {}, 'name', { value: this.text(classOf(source)) });
    Object.setPrototypeOf(type.prototype, Object.getPrototypeOf(replica));
    define(type.prototype, Symbol.toStringTag, this.text(tag), false);
    return Object.setPrototypeOf(replica, type.prototype);
  }

  private fill({ source, replica }: Node): void {
    if (source instanceof ArrayObj) this.fillArray(source, replica as unknown[]);
    else if (source instanceof Collection) this.fillCollection(source, replica);
    else if (source instanceof ErrorObj) this.fillError(source, replica);
    else if (source.kind === 'URL')
      for (const part of PARTS) define(replica, part, this.of(partOf(source as BrandedObj, part)));
    this.vm.spend(source.count * (source.count > 100 ? 8 : 1));
    for (const key of source.storedKeys()) {
      const property = source.props[key]!;
      if (!(flagsIn(property) & ENUMERABLE) || (typeof key === 'symbol' && kindOfSymbol(key) === 'private')) continue;
      if (!isReadByFormatter(source, key) || typeof property === 'string') this.copy(replica, this.key(key), property);
      if (this.values > MAX_VALUES) break;
    }
  }

  private copy(replica: object, key: Key, property: Stored): void {
    const value = this.of(valueIn(property));
    if (!isAccessor(property)) return define(replica, key, value);
    const [get, set] = [property.getter && nothing, property.setter && nothing];
    Object.defineProperty(replica, key, { get, set, enumerable: true, configurable: true });
  }

  private fillArray({ items }: ArrayObj, list: unknown[]): void {
    // By way of the greatest length, the host takes no memory for what is left out.
    if (items.length > MAX_MEMBERS) list.length = MAX_LENGTH;
    list.length = items.length;
    items.slice(0, this.values > MAX_VALUES ? 1 : MAX_MEMBERS).forEach((item, i) => (list[i] = this.of(item)));
  }

  private fillCollection({ index, isMap }: Collection, replica: object): void {
    for (const { key, value } of index.values()) {
      if (isMap) Map.prototype.set.call(replica, this.of(key), this.of(value));
      else Set.prototype.add.call(replica, this.of(key));
      if (this.values > MAX_VALUES) break;
    }
  }

  private fillError(source: ErrorObj, replica: object): void {
    this.vm.spend(1000);
    for (const key of ERROR_TEXTS) define(replica, key, this.text(peek(source, key)), false);
    for (const key of ['cause', 'errors']) {
      const property = source.props[key];
      if (property !== undefined && !(flagsIn(property) & ENUMERABLE))
        define(replica, key, this.of(valueIn(property)), false);
    }
  }
}
