/**
 * Snapshots hold the fields of each kind of cell in this order, so any change needs a new snapshot format. A new kind
 * of cell also needs a tag, in snapshot/tags.ts.
 */
import type { FunctionCode } from '../compiler/program';
import { check } from '../envelope';
import { BufferObj, TYPED_ARRAYS, TypedArrayObj } from './bytes';
import { Collection, ForeignIterator, ITERATIONS, IteratorObj, WeakCollection } from './collections';
import {
  AwaitReaction,
  Closure,
  Frame,
  GENERATOR_STATES,
  GeneratorFrame,
  GeneratorObj,
  Handler,
  Scope,
} from './frames';
import { choice, defineLayout, Fields, FLAG, UNREAD } from './layouts';
import { Combinator, COMBINATORS, MemberReaction, PromiseObj, Reaction, Resolver, ThenReaction } from './promise-cells';
import {
  ArgumentsObj,
  ArrayObj,
  BareObj,
  BoundFunction,
  BoxObj,
  BrandedObj,
  DateObj,
  ERROR_FAMILIES,
  ErrorObj,
  FunctionObj,
  Obj,
  RegExpObj,
} from './values';

const NO_CODE: FunctionCode = { name: '', length: 0, async: false, code: [], positions: [], span: [0, 0] };

defineLayout(
  Obj,
  () => new Obj(),
  () => {},
);
defineLayout(
  BareObj,
  () => new BareObj(),
  () => {},
);
defineLayout(
  ArrayObj,
  () => new ArrayObj(),
  (array, io) => io.items(array),
);

defineLayout(
  Scope,
  () => new Scope(0, undefined, []),
  (scope, io) => {
    scope.shape = io.count(scope.shape);
    scope.parent = io.optional(scope.parent, Scope);
    scope.slots = io.slots(scope.slots);
    if (io.restoring) check(io.restoring.scopes[scope.shape]?.length === scope.slots.length, 'a scope of the program');
  },
);

function visitFrame(frame: Frame, io: Fields): void {
  frame.index = io.count(frame.index);
  frame.pc = io.count(frame.pc);
  frame.serial = io.count(frame.serial);
  frame.interrupted = choice(io, frame.interrupted, FLAG);
  frame.scope = io.optional(frame.scope, Scope);
  frame.handler = io.optional(frame.handler, Handler);
  frame.promise = io.optional(frame.promise, PromiseObj);
  frame.awaiting = io.optional(frame.awaiting, PromiseObj);
  frame.stack = io.values(frame.stack);
  frame.args = io.values(frame.args);
  if (!io.restoring) return;
  const code = (frame.code = io.restoring.functions[frame.index]);
  const canWait = frame instanceof GeneratorFrame ? code?.generator : code?.async && frame.promise;
  check(canWait && frame.pc <= code.code.length, 'a place in an async function or generator');
}

defineLayout(Frame, () => new Frame(0, NO_CODE, undefined, []), visitFrame);

defineLayout(
  GeneratorFrame,
  () => new GeneratorFrame(0, NO_CODE, undefined, []),
  (frame, io) => {
    visitFrame(frame, io);
    frame.state = choice(io, frame.state, GENERATOR_STATES);
    frame.requests = io.values(frame.requests);
  },
);

defineLayout(
  GeneratorObj,
  () => new GeneratorObj(UNREAD, false),
  (generator, io) => {
    generator.frame = io.cell(generator.frame, GeneratorFrame);
    generator.isAsync = choice(io, generator.isAsync, FLAG);
  },
);

defineLayout(
  Handler,
  () => new Handler(0, 0, undefined, undefined),
  (handler, io) => {
    handler.address = io.count(handler.address);
    handler.height = io.count(handler.height);
    handler.scope = io.optional(handler.scope, Scope);
    handler.outer = io.optional(handler.outer, Handler);
  },
);

defineLayout(
  Closure,
  () => new Closure(0, NO_CODE, undefined),
  (closure, io) => {
    closure.index = io.count(closure.index);
    closure.name = io.text(closure.name);
    closure.scope = io.optional(closure.scope, Scope);
    if (!io.restoring) return;
    check(closure.index < io.restoring.functions.length, 'a function of the program');
    closure.code = io.restoring.functions[closure.index];
    closure.length = closure.code.length;
  },
);

defineLayout(
  BoundFunction,
  () => new BoundFunction(UNREAD, undefined, [], '', 0),
  (bound, io) => {
    bound.target = io.cell(bound.target, FunctionObj);
    bound.self = io.value(bound.self);
    bound.args = io.values(bound.args);
    bound.name = io.text(bound.name);
    bound.length = io.number(bound.length);
  },
);

defineLayout(
  PromiseObj,
  () => new PromiseObj(),
  (promise, io) => {
    promise.state = choice(io, promise.state, STATES);
    promise.value = io.value(promise.value);
    promise.reactions = io.optional(promise.reactions, Reaction);
  },
);
const STATES = [0, 1, 2];

defineLayout(
  AwaitReaction,
  () => new AwaitReaction(UNREAD),
  (reaction, io) => {
    reaction.next = io.optional(reaction.next, Reaction);
    reaction.frame = io.cell(reaction.frame, Frame);
  },
);

defineLayout(
  ThenReaction,
  () => new ThenReaction(undefined, undefined, UNREAD),
  (reaction, io) => {
    reaction.next = io.optional(reaction.next, Reaction);
    reaction.onFulfilled = io.value(reaction.onFulfilled);
    reaction.onRejected = io.value(reaction.onRejected);
    reaction.derived = io.cell(reaction.derived, PromiseObj);
  },
);

defineLayout(
  MemberReaction,
  () => new MemberReaction(UNREAD, 0),
  (reaction, io) => {
    reaction.next = io.optional(reaction.next, Reaction);
    reaction.combinator = io.cell(reaction.combinator, Combinator);
    reaction.index = io.count(reaction.index);
  },
);

defineLayout(
  Combinator,
  () => new Combinator('all', UNREAD, UNREAD, undefined),
  (combinator, io) => {
    combinator.mode = choice(io, combinator.mode, COMBINATORS);
    combinator.remaining = io.count(combinator.remaining);
    combinator.promise = io.cell(combinator.promise, PromiseObj);
    combinator.results = io.cell(combinator.results, ArrayObj);
    combinator.keys = io.optional(combinator.keys, ArrayObj);
  },
);

defineLayout(
  Resolver,
  () => new Resolver(undefined),
  (resolver, io) => {
    resolver.promise = io.optional(resolver.promise, PromiseObj);
  },
);

defineLayout(
  ErrorObj,
  () => new ErrorObj('Error'),
  (error, io) => {
    error.family = choice(io, error.family, ERROR_FAMILIES);
    error.origin = io.count(error.origin);
  },
);

function visitCollection(collection: Collection, io: Fields): void {
  collection.isMap = choice(io, collection.isMap, FLAG);
  io.entries(collection);
  collection.nextSerial = io.count(collection.nextSerial);
}

defineLayout(Collection, () => new Collection(false), visitCollection);
defineLayout(WeakCollection, () => new WeakCollection(false), visitCollection);

defineLayout(
  ForeignIterator,
  () => new ForeignIterator(UNREAD, undefined, false),
  (record, io) => {
    record.iterator = io.cell(record.iterator, Obj);
    record.next = io.value(record.next);
    record.isAdapted = choice(io, record.isAdapted, FLAG);
    record.isDone = choice(io, record.isDone, FLAG);
  },
);

defineLayout(
  IteratorObj,
  () => new IteratorObj('values', undefined, undefined, ''),
  (iterator, io) => {
    iterator.mode = choice(io, iterator.mode, ITERATIONS);
    iterator.position = io.count(iterator.position);
    iterator.source = io.value(iterator.source);
    iterator.aid = io.value(iterator.aid);
    iterator.tag = io.text(iterator.tag);
  },
);

defineLayout(
  BoxObj,
  () => new BoxObj(0),
  (box, io) => {
    const value = io.value(box.value);
    check(value != null && typeof value !== 'object', 'a primitive');
    box.value = value;
  },
);

defineLayout(
  DateObj,
  () => new DateObj(0),
  (date, io) => {
    date.time = io.number(date.time);
  },
);

defineLayout(
  RegExpObj,
  () => new RegExpObj('', ''),
  (regexp, io) => {
    regexp.source = io.text(regexp.source);
    regexp.flags = io.text(regexp.flags);
  },
);

defineLayout(
  ArgumentsObj,
  () => new ArgumentsObj(),
  () => {},
);

defineLayout(
  BrandedObj,
  () => new BrandedObj('', []),
  (object, io) => {
    object.brand = io.text(object.brand);
    object.fields = io.values(object.fields);
  },
);

defineLayout(
  BufferObj,
  () => new BufferObj(UNREAD),
  (buffer, io) => io.data(buffer),
);

defineLayout(
  TypedArrayObj,
  () => new TypedArrayObj('Uint8Array', UNREAD, 0, 0),
  (array, io) => {
    array.type = io.text(array.type) as typeof array.type;
    check(Object.hasOwn(TYPED_ARRAYS, array.type), 'a kind of typed array');
    array.buffer = io.cell(array.buffer, BufferObj);
    array.byteOffset = io.count(array.byteOffset);
    array.length = io.count(array.length);
  },
);
