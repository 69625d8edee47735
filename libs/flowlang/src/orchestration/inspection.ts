/** Shows a suspended run to people. None of the flow's code runs, and the result is small whatever the state. */
import { Op } from '../compiler/opcodes';
import { fileOf, THIS } from '../compiler/program';
import type { Inspection } from '../types';
import { TypedArrayObj } from '../vm/bytes';
import { Collection } from '../vm/collections';
import { classOf, nameOf, peek, show } from '../vm/describe';
import { peekType } from '../vm/errors';
import { Closure, Frame, Scope, UNSET } from '../vm/frames';
import { IMAGE_EPOCH } from '../vm/image';
import type { Machine } from '../vm/machine';
import { PromiseObj, PromiseState } from '../vm/promise-cells';
import { positionIn } from '../vm/sites';
import { kindOfSymbol } from '../vm/symbols';
import {
  ArrayObj,
  BoxObj,
  DateObj,
  ENUMERABLE,
  ErrorObj,
  flagsIn,
  FunctionObj,
  isAccessor,
  Key,
  Obj,
  RegExpObj,
  Value,
} from '../vm/values';
import { Interest, interestIn } from './awaiting';
import { describeHandler, describeOperation, placeAt } from './operation';
import type { RunState } from './run-state';

const DEEPEST = 32;
const MAX_MEMBERS = 1000;
const LONGEST_TEXT = 10_000;
const MAX_BRANCHES = 1000;
/** Rough sizes in characters: of all that is shown, and of one variable, so that a large one leaves room for the rest. */
const TOTAL_ROOM = 1_000_000;
const VARIABLE_ROOM = 200_000;

const SHOWN_KINDS = new Set(['Object', 'Arguments', 'Array', 'Error', 'Map', 'Set']);

const isInstance = (object: Obj) =>
  object.kind === 'Object' && object.proto !== null && object.proto !== object.standardProto;

/** Enumerable properties, an error's cause and private fields. */
function isShown({ props }: Obj, key: Key): boolean {
  if (typeof key === 'symbol') return kindOfSymbol(key) === 'private' && key.description!.startsWith('#');
  return key === 'cause' || (flagsIn(props[key]!) & ENUMERABLE) !== 0;
}

type Variables = Record<string, unknown>;

class Describer {
  private total = TOTAL_ROOM;
  private room = 0;
  private readonly enclosing = new Set<Obj>();

  constructor(private readonly vm: Machine) {}

  /** From `innermost` outwards, up to but without `end`. */
  variables(innermost: Scope | undefined, end?: Set<Scope>): Variables {
    const visible = new Map<string, Value | typeof UNSET>();
    for (const { shape, slots } of chain(innermost)
      .filter((scope) => !end?.has(scope))
      .reverse()) {
      this.vm.program.scopes[shape].forEach((name, slot) => visible.set(name === THIS ? 'this' : name, slots[slot]));
    }
    const shown: [string, unknown][] = [];
    for (const [name, value] of visible) {
      if (value === UNSET || name.startsWith('%')) continue;
      const room = (this.room = Math.max(Math.min(this.total, VARIABLE_ROOM), 0));
      shown.push([name, this.describe(value as Value)]);
      this.total -= room - this.room + name.length;
    }
    return Object.fromEntries(shown);
  }

  private describe(value: Value): unknown {
    this.room -= 8;
    if (typeof value === 'string') return this.text(value);
    if (value === undefined) return '[undefined]';
    if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : `[${value}]`;
    if (typeof value === 'bigint' || typeof value === 'symbol') return this.text(`[${show(value)}]`);
    if (!(value instanceof Obj)) return value;
    if (value instanceof FunctionObj) return this.text(`[${`function ${nameOf(value)}`.trim()}]`);
    if (value instanceof BoxObj) return this.describe(value.value);
    if (value instanceof DateObj) return new Date(value.time).toJSON() ?? '[Invalid Date]';
    if (value instanceof RegExpObj) return this.text(`/${value.source}/${value.flags}`);
    if (value instanceof PromiseObj) return `[${PromiseState[value.state].toLowerCase()} promise]`;
    if (value.kind === 'Iterator') return '[iterator]';
    if (!SHOWN_KINDS.has(value.kind) && !(value instanceof TypedArrayObj)) return `[${value.kind}]`;
    // A package's object that all runs share, such as a schema, is large and says nothing of this one.
    if (value.epoch === IMAGE_EPOCH && isInstance(value) && this.isFromPackage(value)) return `[${classOf(value)}]`;
    if (this.enclosing.has(value)) return '[circular]';
    if (this.enclosing.size >= DEEPEST || this.room <= 0) return '[…]';
    this.enclosing.add(value);
    const shown = this.members(value);
    this.enclosing.delete(value);
    return isInstance(value) ? { [`[${classOf(value)}]`]: shown } : shown;
  }

  private isFromPackage(instance: Obj): boolean {
    const constructor = peek(instance, 'constructor');
    return constructor instanceof Closure && fileOf(this.vm.program, constructor.code)?.isPackage === true;
  }

  private members(object: Obj): unknown {
    if (object instanceof ArrayObj) return this.list(object.items, object.items.length, (item) => this.describe(item));
    if (object instanceof TypedArrayObj) {
      return {
        [`[${object.kind}]`]: this.list<Value, unknown>(object.elements, object.length, (item) => this.describe(item)),
      };
    }
    if (object instanceof Collection) {
      const { index, isMap, kind } = object;
      const entries = this.list(index.values(), index.size, ({ key, value }) =>
        isMap ? [this.describe(key), this.describe(value)] : this.describe(key),
      );
      return { [`[${kind}]`]: entries };
    }
    const own = object.storedKeys().filter((key) => isShown(object, key));
    // Hidden keys take time too, for each place that holds the object.
    this.room -= object.count - own.length;
    const keys = object instanceof ErrorObj ? [...new Set(['type', 'message', ...own])] : own;
    const entry = (key: Key) => {
      const value = key === 'type' && object instanceof ErrorObj ? peekType(object) : peek(object, key);
      const name = typeof key === 'string' ? key : key.description!;
      return [this.text(name), isAccessor(object.props[key]) ? '[getter]' : this.describe(value)];
    };
    const entries = this.list(keys, keys.length, entry);
    return Object.fromEntries(entries.map((shown) => (typeof shown === 'string' ? ['…', shown] : shown)));
  }

  private list<T, Shown>(items: Iterable<T>, count: number, show: (item: T) => Shown): (Shown | string)[] {
    const shown: Shown[] = [];
    for (const item of items) {
      if (shown.length >= MAX_MEMBERS || this.room <= 0) return [...shown, `[${count - shown.length} more]`];
      shown.push(show(item));
    }
    return shown;
  }

  private text(text: string): string {
    const length = Math.min(text.length, LONGEST_TEXT, Math.max(this.room, 100));
    this.room -= length;
    return length === text.length ? text : `${text.slice(0, length)}… [${text.length - length} more characters]`;
  }
}

function chain(innermost: Scope | undefined): Scope[] {
  const scopes = [];
  for (let scope = innermost; scope; scope = scope.parent) scopes.push(scope);
  return scopes;
}

/** A flow that ends in `return await main(…)`, as those in TypeScript do, has that function for its body. */
function bodyOf({ main }: Machine, frames: Frame[]): Frame {
  const { code } = main.code;
  const returnsNext = code[code[main.pc] === Op.PopScope ? main.pc + 1 : main.pc] === Op.Return;
  return (returnsNext && frames.find(({ promise }) => promise === main.awaiting)) || main;
}

export function inspect({ vm, operations }: RunState): Inspection {
  const frames = vm.waitingFrames();
  const body = bodyOf(vm, frames);
  const describer = new Describer(vm);
  const outer = new Set([...chain(vm.main.scope), ...chain(body.scope), ...vm.modules]);
  return {
    variables: describer.variables(body.scope, new Set(vm.modules)),
    waitingOn: [...operations.open.values()]
      .filter(({ promise }) => interestIn(promise) === Interest.Awaited)
      .map((operation) => describeOperation(vm.program, operation)),
    handlers: operations.handlers
      .all()
      .slice(0, MAX_MEMBERS)
      .map((handler) => describeHandler(vm.program, handler)),
    branches: frames
      .filter((frame) => frame !== vm.main && frame !== body)
      .slice(0, MAX_BRANCHES)
      .map(({ code, pc, scope }) => ({
        name: code.name,
        ...placeAt(vm.program, positionIn(code, pc)),
        variables: describer.variables(scope, outer),
      })),
  };
}
