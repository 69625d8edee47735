import { lengthOf, toNumber, toText } from '../vm/coercion';
import { createProperty, deleteOwn } from '../vm/definitions';
import { errorKeys, typeError, viaHost } from '../vm/errors';
import { importJson } from '../vm/json-import';
import type { Machine } from '../vm/machine';
import { keyOf, newObject, ownNames } from '../vm/own-properties';
import { get, getIndex, getIndexNow, getNow, lookUp } from '../vm/properties';
import { call, isPending, Routine } from '../vm/routines';
import {
  ArrayObj,
  BoxObj,
  ErrorObj,
  FunctionObj,
  isPlainArray,
  Obj,
  Primitive,
  protos,
  Slot,
  Value,
} from '../vm/values';
import { defineMembers, defineTag, globalNamed } from './define';
import { TextBuilder, transform } from './texts';

function* revive(vm: Machine, reviver: Value, holder: Obj, key: string): Routine {
  const value = vm.hold(yield* get(vm, holder, key));
  if (value instanceof Obj) {
    const keys = value instanceof ArrayObj ? undefined : vm.hold(ownNames(vm, value));
    const length = keys?.length ?? (yield* lengthOf(vm, value));
    for (let i = 0; i < length; i++) {
      const name = keys?.[i] ?? String(i);
      const revived = yield { routine: revive(vm, reviver, value, name) };
      // What the reviver has locked stays as it is, without an error.
      if (revived === undefined) deleteOwn(vm, value, name);
      else createProperty(vm, value, name, revived);
    }
  }
  return yield call(reviver, holder, key, value);
}

function* parse(vm: Machine, _: Value, [source, reviver]: Value[]): Routine {
  const text = yield* toText(vm, source);
  vm.spend(10 + (text.length >> 1));
  const { value, bytes } = viaHost(vm, () => importJson(text, vm.limits));
  vm.heap.allocate(bytes);
  if (!(reviver instanceof FunctionObj)) return value;
  return yield* revive(vm, reviver, vm.hold(newObject(vm).put('', value)), '');
}

function* unboxed(vm: Machine, value: Value): Routine {
  if (!(value instanceof BoxObj) || value.kind === 'Symbol') return value;
  if (value.kind === 'Number') return yield* toNumber(vm, value);
  return value.kind === 'String' ? yield* toText(vm, value) : value.value;
}

// eslint-disable-next-line no-control-regex
const NEEDS_ESCAPES = /["\\\0-\x1f\ud800-\udfff]/;

const SMALL_SIZE = 24;
const SMALL_TEXT = 256;

const isLeftOut = (value: Value) => value === undefined || typeof value === 'symbol' || value instanceof FunctionObj;

class Stringifier {
  readonly text: TextBuilder;
  private readonly enclosing = new Set<Obj>();

  constructor(
    private readonly vm: Machine,
    private readonly replacer: FunctionObj | undefined,
    private readonly allowed: string[] | undefined,
    private readonly gap: string,
  ) {
    this.text = new TextBuilder(vm);
  }

  /** What is to be written for the value of a property. */
  *prepare(holder: Obj, key: string, value: Value): Routine {
    const { vm, replacer } = this;
    const toJSON = value instanceof Obj || typeof value === 'bigint' ? yield* get(vm, value, 'toJSON') : undefined;
    if (toJSON instanceof FunctionObj) value = yield call(toJSON, value, key);
    if (replacer) value = yield call(replacer, holder, key, value);
    return value instanceof BoxObj ? yield* unboxed(vm, value) : value;
  }

  /** Whether `prepare` would return the value as it is. */
  private isPrepared(value: Value): boolean {
    if (this.replacer) return false;
    return !(value instanceof Obj) || (!(value instanceof BoxObj) && lookUp(this.vm, value, 'toJSON') === undefined);
  }

  primitiveText(value: Primitive): string {
    if (typeof value === 'string') {
      return value.length < 64 && !NEEDS_ESCAPES.test(value) ? `"${value}"` : transform(this.vm, value, JSON.stringify);
    }
    if (typeof value === 'bigint') typeError(this.vm, 'Do not know how to serialize a BigInt');
    return typeof value === 'boolean' || Number.isFinite(value) ? `${value as number}` : 'null';
  }

  /** The text of a small piece of plain data, which needs no routine; undefined for anything else. */
  private smallText(value: Value | Slot, levels: number): string | undefined {
    if (typeof value === 'string') return value.length <= SMALL_TEXT ? this.primitiveText(value) : undefined;
    if (typeof value === 'number' || typeof value === 'boolean' || value === null) return this.primitiveText(value);
    if (levels === 0 || !(value instanceof Obj)) return undefined;
    const isArray = isPlainArray(value);
    const isRecord = value.constructor === Obj && value.proto === protos.Object && value.props.toJSON === undefined;
    if (!(isArray ? value.items.length <= SMALL_SIZE : isRecord && value.count <= SMALL_SIZE)) return undefined;
    const keys = isArray ? undefined : Object.keys(value.props);
    const { length } = keys ?? (value as ArrayObj).items;
    let text = '';
    for (let i = 0; i < length; i++) {
      this.vm.steps += 3;
      const member = this.smallText(keys ? value.props[keys[i]] : (value as ArrayObj).items[i], levels - 1);
      if (member === undefined) return undefined;
      text += (i > 0 ? ',' : '') + (keys ? `${this.primitiveText(keys[i])}:${member}` : member);
    }
    return keys ? `{${text}}` : `[${text}]`;
  }

  *writeObject(object: Obj): Routine {
    const { vm, text, gap, enclosing } = this;
    if (enclosing.has(object)) typeError(vm, 'Converting circular structure to JSON');
    const outerBreak = gap && `\n${gap.repeat(enclosing.size)}`;
    enclosing.add(vm.hold(object));
    const keys = object instanceof ArrayObj ? undefined : (this.allowed ?? this.keysOf(object));
    const length = keys?.length ?? (object as ArrayObj).items.length;
    const isUsual = !gap && !this.replacer && !this.allowed;
    let lead = keys ? '{' : '[';
    for (let i = 0; i < length; i++) {
      if (vm.spend(4)) yield;
      let value = keys ? getNow(vm, object, keys[i]) : getIndexNow(vm, object, i);
      if (isPending(value)) value = yield value;
      if (!this.isPrepared(value)) value = yield* this.prepare(object, keys?.[i] ?? String(i), value);
      if (isLeftOut(value)) {
        if (keys) continue;
        value = null;
      }
      if (gap) lead += outerBreak + gap;
      if (keys) lead += this.primitiveText(keys[i]) + (gap ? ': ' : ':');
      const whole = !(value instanceof Obj)
        ? this.primitiveText(value)
        : isUsual
          ? this.smallText(value, 2)
          : undefined;
      text.add(lead + (whole ?? ''));
      if (whole === undefined) yield { routine: this.writeObject(value as Obj) };
      lead = ',';
    }
    text.add((lead === ',' ? outerBreak : lead) + (keys ? '}' : ']'));
    enclosing.delete(object);
    return undefined;
  }

  private keysOf(object: Obj): string[] {
    const keys = ownNames(this.vm, object);
    return object instanceof ErrorObj ? errorKeys(object, keys) : keys;
  }
}

function* allowedKeys(vm: Machine, list: ArrayObj): Routine<string[]> {
  const keys = new Set<string>();
  for (let i = 0, { length } = list.items; i < length; i++) {
    if (vm.spend(1)) yield;
    const item = yield* getIndex(vm, list, i);
    const type = typeof (item instanceof BoxObj ? item.value : item);
    if (type !== 'string' && type !== 'number') continue;
    const key = keyOf(vm, yield* toText(vm, item)) as string;
    vm.spend(4);
    vm.reserve(keys.has(key) ? 0 : 32 + key.length);
    keys.add(key);
  }
  return [...keys];
}

function* stringify(vm: Machine, _: Value, [root, replacer, space]: Value[]): Routine {
  const allowed = replacer instanceof ArrayObj ? yield* allowedKeys(vm, replacer) : undefined;
  const indent = yield* unboxed(vm, space);
  const gap = typeof indent === 'number' ? ' '.repeat(Math.min(Math.max(indent, 0), 10)) : indent;
  const writer = new Stringifier(
    vm,
    replacer instanceof FunctionObj ? replacer : undefined,
    allowed,
    typeof gap === 'string' ? gap.slice(0, 10) : '',
  );
  const value = yield* writer.prepare(newObject(vm).put('', root), '', root);
  if (isLeftOut(value)) return undefined;
  if (value instanceof Obj) yield* writer.writeObject(value);
  else writer.text.add(writer.primitiveText(value));
  return writer.text.finish();
}

defineMembers('JSON', { parse: [2, parse], stringify: [3, stringify] });
defineTag(globalNamed('JSON'), 'JSON');
