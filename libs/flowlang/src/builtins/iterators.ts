/** `Iterator`, and the prototypes of the built-in iterators. */
import { set } from '../vm/assignment';
import { Done, isDone, stepNow, stepsAtOnce } from '../vm/built-in-iterators';
import { IteratorObj } from '../vm/collections';
import { prototypeFor } from '../vm/construction';
import { createProperty, insist } from '../vm/definitions';
import { show } from '../vm/describe';
import { typeError } from '../vm/errors';
import { foreignIterator, iteratorResult } from '../vm/iterators';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { inherits } from '../vm/operators';
import { hasOwn, newObject } from '../vm/own-properties';
import { getMethod } from '../vm/properties';
import { native } from '../vm/realm';
import { call, resultOf, Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { WELL_KNOWN } from '../vm/symbols';
import { BrandedObj, FunctionObj, Key, Obj, protos, Value } from '../vm/values';
import { incompatible, needsNew, receiver } from './arguments';
import { defineAccessors, defineConstructor, defineMembers, defineMethods, defineTag, prototypeNamed } from './define';

const resultFor = (vm: Machine, item: Value | Done) =>
  isDone(item) ? iteratorResult(vm, undefined, true) : iteratorResult(vm, item, false);

function* step(vm: Machine, iterator: IteratorObj): Routine {
  return resultFor(vm, yield* resultOf(stepNow(vm, iterator)));
}

/** The `next` of the built-in iterators that have the tag; without one, of any. */
function stepping(tag?: string): NativeCode {
  return (vm, self) => {
    if (!(self instanceof IteratorObj) || (tag && self.tag !== tag)) {
      incompatible(vm, tag ? `${tag} Iterator` : 'Iterator', self);
    }
    return stepsAtOnce(self) ? resultFor(vm, stepNow(vm, self) as Value | Done) : step(vm, self);
  };
}

for (const tag of ['Array', 'Map', 'RegExp String', 'Set', 'String']) {
  const kind = `${tag} Iterator`;
  defineMethods(kind, { next: [0, stepping(tag)] });
  defineTag(protos[kind], kind);
}

// Runs that release 0.1.0 stored may hold it.
native('Iterator#next', 0, stepping());

const ITERATOR: FunctionObj = defineConstructor('Iterator', 0, needsNew('Iterator'), function* (vm, newTarget) {
  if (newTarget === ITERATOR) typeError(vm, 'Abstract class Iterator not directly constructable');
  return newObject(vm, yield* prototypeFor(vm, newTarget, 'Iterator'));
});

/** A setter that acts as if the prototype's property were a writable value. */
function shadowing(key: Key): NativeCode {
  return function* (vm, self, [value]) {
    if (!(self instanceof Obj)) incompatible(vm, 'Iterator', self);
    if (self !== protos.Iterator && hasOwn(vm, self, key)) yield* set(vm, self, key, value);
    else insist(vm, createProperty(vm, self, key, value));
    return undefined;
  };
}

defineAccessors('Iterator', {
  ['constructor' as string]: [() => ITERATOR, shadowing('constructor')],
  '@@toStringTag': [() => 'Iterator', shadowing(WELL_KNOWN.toStringTag)],
});
defineMethods('Iterator', { '@@iterator': [0, (_, self) => self] });
defineMethods('AsyncIterator', { '@@asyncIterator': [0, (_, self) => self] });

/** The iterator of an iterable. Anything else is taken to be an iterator itself. */
export function* iteratorIn(vm: Machine, value: Value): Routine {
  const method = yield* getMethod(vm, value, WELL_KNOWN.iterator);
  return method ? yield call(method, value) : value;
}

/** The fields of a wrapper are the iterator and its `next`. */
const WRAPPER = 'Wrapped Iterator';

function* from(vm: Machine, _: Value, [source]: Value[]): Routine {
  if (!(source instanceof Obj) && typeof source !== 'string') typeError(vm, `${show(source)} is not an object`);
  const { iterator, next } = yield* foreignIterator(vm, yield* iteratorIn(vm, source));
  if (inherits(vm, iterator, protos.Iterator)) return iterator;
  vm.heap.allocate(CELL_BYTES);
  return new BrandedObj(WRAPPER, [iterator, next]);
}

function* nextOfWrapper(vm: Machine, self: Value): Routine {
  const [iterator, next] = receiver<BrandedObj>(vm, self, WRAPPER).fields;
  return yield call(next, iterator);
}

function* returnOfWrapper(vm: Machine, self: Value): Routine {
  const [iterator] = receiver<BrandedObj>(vm, self, WRAPPER).fields;
  const method = yield* getMethod(vm, iterator, 'return');
  return method ? yield call(method, iterator) : iteratorResult(vm, undefined, true);
}

defineMembers('Iterator', { from: [1, from] });
prototypeNamed(WRAPPER, 'Iterator');
defineMethods(WRAPPER, { next: [0, nextOfWrapper], return: [0, returnOfWrapper] });
