/** What a flow's values are made of. Primitives are the host's own; no object of the host is ever a value. */
import type { Regex } from '../regexp';

export type Primitive = undefined | null | boolean | number | string | bigint | symbol;
export type Value = Primitive | Obj;
export type Key = string | symbol;

/**
 * Anything that has an identity in a snapshot. Here and in the subclasses that are made often, the constructor assigns
 * the fields: V8 runs field initialisers several times slower in a class that has many subclasses.
 */
export abstract class Cell {
  /** Its number in the snapshot, valid while `epoch` is the journal's. Negative for a part of `Inputs` or the image. */
  declare id: number;
  declare epoch: number;
  /** The last walk of the heap that came by. */
  declare visited: number;

  constructor() {
    this.id = 0;
    this.epoch = 0;
    this.visited = 0;
  }

  /** Replaces whatever it holds that is changed in place by a copy, which no other run sees. */
  unshare(): void {}
}

/** The attributes of a property. Snapshots hold their sum. */
export const WRITABLE = 1;
export const ENUMERABLE = 2;
export const CONFIGURABLE = 4;
export const ACCESSOR = 8;
/** Those of a property that was assigned. */
export const PLAIN = WRITABLE | ENUMERABLE | CONFIGURABLE;
/** Those of a method of a class. */
export const HIDDEN = WRITABLE | CONFIGURABLE;

/** A property with its attributes. It never changes. An accessor's `value` is undefined. */
export class Slot {
  constructor(
    readonly flags: number,
    readonly value: Value,
    readonly getter: FunctionObj | undefined = undefined,
    readonly setter: FunctionObj | undefined = undefined,
  ) {}
}

/** A property as it is stored: a plain one is its value alone. It is never undefined, which means that there is none. */
export type Stored = Exclude<Value, undefined> | Slot;

const PLAIN_UNDEFINED = new Slot(PLAIN, undefined);

export function stored(value: Value, flags = PLAIN): Stored {
  return flags !== PLAIN ? new Slot(flags, value) : value === undefined ? PLAIN_UNDEFINED : value;
}

/** Undefined for an accessor. */
export const valueIn = (property: Stored | undefined): Value => (property instanceof Slot ? property.value : property);

export const flagsIn = (property: Stored): number => (property instanceof Slot ? property.flags : PLAIN);

export const isAccessor = (property: Stored | undefined): property is Slot & { value: undefined } =>
  property instanceof Slot && property.flags >= ACCESSOR;

/** Inherits nothing, so that `__proto__` is a key like any other, and orders its keys as JavaScript does. */
export type Bag = Record<Key, Stored | undefined>;
export const Bag = function () {} as unknown as new () => Bag;
Bag.prototype = Object.create(null);

export const NO_PROPS: Bag = Object.freeze(new Bag());

/** Takes attributes away from all of an object's properties, whatever their slots say. */
export enum Lock {
  Open,
  NotExtensible,
  Sealed,
  Frozen,
  /** A built-in. All runs share it, so none may change it, though its properties have the usual attributes. */
  Shared,
}

export const ERROR_FAMILIES = [
  'Error',
  'AggregateError',
  'EvalError',
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'URIError',
];

/** The built-in prototypes by name, such as `Array` or `Map Iterator`. realm.ts makes them. */
export const protos: Record<string, Obj> = Object.fromEntries(
  ['Object', 'Array', 'Function', 'Promise', 'String', 'Array Iterator'].map((name) => [name, null as never]),
);

export class Obj extends Cell {
  /** Its own properties, private ones included, but for those that own-properties.ts calls implicit. */
  declare props: Bag;
  declare count: number;
  declare proto: Obj | null;
  declare lock: Lock;

  constructor(proto: Obj | null = protos.Object) {
    super();
    this.props = NO_PROPS;
    this.count = 0;
    this.proto = proto;
    this.lock = Lock.Open;
  }

  /** Which built-in made it, whatever its prototype is now. */
  get kind(): string {
    return 'Object';
  }

  /** The prototype that snapshots leave unsaid. */
  get standardProto(): Obj | null {
    return protos[this.kind] ?? protos.Object;
  }

  /** Sets a property without checks or bookkeeping: for objects that no snapshot holds yet. */
  put(key: Key, value: Value | Slot): this {
    if (this.props === NO_PROPS) this.props = new Bag();
    if (this.props[key] === undefined) this.count++;
    this.props[key] = value === undefined ? PLAIN_UNDEFINED : value;
    return this;
  }

  remove(key: Key): void {
    if (this.props[key] === undefined) return;
    delete this.props[key];
    if (--this.count === 0) this.props = NO_PROPS;
  }

  /** The keys of `props`, in JavaScript's order. */
  storedKeys(): Key[] {
    const keys: Key[] = Object.keys(this.props);
    return keys.length === this.count ? keys : keys.concat(Object.getOwnPropertySymbols(this.props));
  }

  override unshare(): void {
    if (this.count > 0) this.props = Object.assign(new Bag(), this.props);
  }
}

/** As from `Object.create(null)`. */
export class BareObj extends Obj {
  constructor() {
    super(null);
  }

  override get standardProto(): null {
    return null;
  }
}

/** Such as `Math`. */
export class Namespace extends Obj {}

export class ArgumentsObj extends Obj {
  override get kind(): string {
    return 'Arguments';
  }
}

/** An item whose attributes are not plain is a hole in `items`, and stands in `props`. So does a read-only `length`. */
export class ArrayObj extends Obj {
  /** Holes are the host's holes. */
  declare items: Value[];
  /** Set if the host keeps `items` as a table, so that its length says nothing of its size. */
  declare sparse: boolean;

  constructor(items: Value[] = [], proto: Obj | null = protos.Array) {
    super(proto);
    this.items = items;
    this.sparse = false;
  }

  override get kind(): string {
    return 'Array';
  }

  override unshare(): void {
    super.unshare();
    const { items, sparse } = this;
    // `slice` would try every index. From the greatest length on, the host keeps the copy as a table too.
    this.items = sparse ? Object.assign(new Array(2 ** 32 - 1), items, { length: items.length }) : items.slice();
  }
}

/** An array that `items` says all about: a hole reads as undefined, and its methods and iterator are the built-in ones. */
export function isPlainArray(value: unknown): value is ArrayObj & { proto: Obj } {
  return value instanceof ArrayObj && value.count === 0 && value.proto === protos.Array && !value.sparse;
}

export type Boxable = Exclude<Primitive, undefined | null>;

const PRIMITIVE_KINDS = { string: 'String', number: 'Number', boolean: 'Boolean', bigint: 'BigInt', symbol: 'Symbol' };

export const kindOfPrimitive = (value: Boxable): string => PRIMITIVE_KINDS[typeof value as 'string'];

/** As from `new String('a')`. */
export class BoxObj extends Obj {
  constructor(
    public value: Boxable,
    proto: Obj | null = protos[kindOfPrimitive(value)],
  ) {
    super(proto);
  }

  override get kind(): string {
    return kindOfPrimitive(this.value);
  }
}

export class DateObj extends Obj {
  constructor(
    public time: number,
    proto = protos.Date,
  ) {
    super(proto);
  }

  override get kind(): string {
    return 'Date';
  }
}

export class RegExpObj extends Obj {
  /** A cache, which needs no journalling. */
  compiled: Regex | undefined = undefined;

  constructor(
    public source: string,
    public flags: string,
    proto = protos.RegExp,
  ) {
    super(proto);
  }

  override get kind(): string {
    return 'RegExp';
  }
}

export class ErrorObj extends Obj {
  /** The embedder's number for the operation that failed with this error, or 0. The VM only stores it. */
  origin = 0;

  /** `family` is the built-in constructor that made it. */
  constructor(
    public family: string,
    proto = protos[family],
  ) {
    super(proto);
  }

  override get kind(): string {
    return 'Error';
  }

  override get standardProto(): Obj {
    return protos[this.family];
  }
}

/** Any other built-in that has a state of its own, such as a `URL`. Snapshots hold the brand and the fields' order. */
export class BrandedObj extends Obj {
  constructor(
    public brand: string,
    public fields: Value[],
    proto = protos[brand] ?? protos.Object,
  ) {
    super(proto);
  }

  override get kind(): string {
    return this.brand;
  }

  override unshare(): void {
    super.unshare();
    this.fields = this.fields.slice();
  }
}

export abstract class FunctionObj extends Obj {
  /** What its implicit properties of these names hold. */
  declare name: string;
  declare length: number;
  /** Whether `length`, `name` and any `prototype` have become ordinary properties. */
  declare isExplicit: boolean;

  constructor(name: string, length: number, proto: Obj | null = protos.Function) {
    super(proto);
    this.name = name;
    this.length = length;
    this.isExplicit = false;
  }

  override get kind(): string {
    return 'Function';
  }
}

export class BoundFunction extends FunctionObj {
  constructor(
    public target: FunctionObj,
    public self: Value,
    public args: Value[],
    name: string,
    length: number,
  ) {
    super(name, length);
  }
}

export function record(fields: Record<string, Value>): Obj {
  const object = new Obj();
  for (const key in fields) object.put(key, fields[key]);
  return object;
}
