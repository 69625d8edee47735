/**
 * The instructions of a stack machine. Each comment gives the operands that follow in the code, then the top of the
 * stack before and after. Stored programs hold these numbers: add at the end, and raise `PROGRAM_FORMAT`.
 */
export enum Op {
  Undefined,
  Null,
  True,
  False,
  /** value */
  Integer,
  /** index into `numbers` */
  Number,
  /** index into `strings`, as are all names and texts below */
  String,
  Pop,
  /** n: copies the item that has n others above it */
  Pick,
  /** n: moves the top item beneath the next n */
  Bury,
  /** a b → b */
  Nip,

  /** hops, slot: → value */
  Load,
  /** hops, slot: value → value */
  Store,
  /** hops, slot: value → ; ends the dead zone */
  Initialise,
  /** name: → value */
  Global,
  Inputs,
  /** index into `scopes` */
  PushScope,
  PopScope,
  /** Gives the next iteration of a loop its own bindings. */
  CopyScope,
  /** position: → value */
  Argument,
  /** position: → array */
  RestArguments,
  DropArguments,

  /** name: object → value */
  Get,
  /** object key → value; finds no inherited `constructor`, nor does `In`, nor `Get` in format 1 */
  GetKeyed,
  /** name: object value → value */
  Set,
  /** object key value → value */
  SetKeyed,
  /** object key → boolean */
  Delete,
  /** object → its `type`, but "Timeout" for a `TimeoutError` */
  GetShortType,
  /** value → string */
  ToText,

  NewObject,
  /** object key value → object */
  Define,
  /** object source → object */
  SpreadObject,
  /** source keys → object, without those keys */
  RestObject,
  /** text before, text after: value → value; throws if null or undefined */
  RequireObject,
  NewArray,
  /** array value → array */
  Append,
  AppendHole,
  /** array iterator → array */
  AppendAll,
  /** index into `functions` */
  Closure,
  /** key function → key function */
  NameFunction,
  /** source, flags */
  RegExp,
  /** site: cooked raw → strings */
  Template,

  /** count, text: this function arguments… → result; a count of -1 takes one array of arguments */
  Call,
  /** count, text: constructor arguments… → result */
  New,
  Return,
  Await,
  Throw,
  /** error name, message */
  Fail,

  /** address, as for all jumps */
  Jump,
  /** value → */
  JumpIfFalse,
  JumpIfTrue,
  JumpIfNotNullish,
  JumpIfDefined,
  /** address of the handler, which starts with the present stack and scope, and the exception on top */
  Try,
  EndTry,
  /** address: → the address to come back to */
  EnterFinally,
  /** address → */
  LeaveFinally,

  /** text: iterable → iterator */
  Iterate,
  /** object → iterator */
  IterateKeys,
  /** address to go to when done: iterator → iterator value */
  Next,
  /** iterator → value, or undefined when done */
  Take,
  /** iterator → iterator done promise; only in format 1 */
  NextAsync,

  Not,
  TypeOf,
  Negate,
  ToNumber,
  BitNot,
  Add,
  Subtract,
  Multiply,
  Divide,
  Remainder,
  Power,
  BitAnd,
  BitOr,
  BitXor,
  ShiftLeft,
  ShiftRight,
  ShiftRightUnsigned,
  Less,
  LessOrEqual,
  Greater,
  GreaterOrEqual,
  Equal,
  StrictEqual,
  In,
  InstanceOf,

  // Format 2.

  /** its digits */
  BigInt,
  This,
  /** value → what a function that is not strict has for `this` */
  CoerceThis,
  NewTarget,
  /** → the running function */
  Callee,
  /** → the `arguments` object */
  Arguments,
  /** hops, slot: value → value; gives `this` its value after `super(…)` */
  BindThis,
  /** hops, slot of `this`: value → what a derived constructor gives for returning that value */
  DerivedResult,

  /** module: the present scope holds that module's variables */
  Module,
  /** module, slot: → value */
  LoadImport,
  /** → the `globalThis` of packages */
  GlobalObject,
  /** name: → that property of `globalThis`, which must exist */
  LoadGlobal,
  /** 1 if a module has just been evaluated: the set-up that all runs share may end here */
  Checkpoint,

  /** index into `keys`: values… → object */
  Object,
  /** count: values… → array */
  Array,
  /** value → string or symbol */
  ToKey,
  /** name: object → boolean; unlike `In`, it finds an inherited `constructor` */
  Has,
  /** object key value → object; unlike `Define`, the object may refuse */
  DefineField,
  /** a sum of `Method`: object key function → object */
  DefineMethod,
  /** object → prototype */
  GetPrototype,
  /** object prototype → object; ignores what cannot be a prototype */
  SetPrototype,
  /** 1 if it has `extends`: parent constructor → prototype */
  Class,
  /** this key prototype → value */
  GetSuper,
  /** this key prototype value → value */
  SetSuper,
  /** constructor arguments new.target → object */
  Construct,
  /** name: → a new private name */
  PrivateName,
  /** object name → value */
  GetPrivate,
  /** object name value → value */
  SetPrivate,
  /** object name value → object */
  DefinePrivate,
  /** object name → boolean */
  HasPrivate,

  /** Returns the generator, which goes on from here at its first `next`. */
  Generator,
  /** value → value, and the `Resumption` that it came with */
  Yield,
  /** value → `{ value, done: false }` */
  IteratorResult,
  /** text: iterable → iterator */
  IterateAsync,
  /** iterator → iterator result */
  CallNext,
  /** iterator result → iterator value, or the mark that it is done */
  Unpack,
  /** address: value → value; takes the mark away if it jumps */
  JumpIfDone,
  /** iterator value resumption → result, or the mark if it lacks that method */
  Delegate,
  /** iterator → what its `return` gives, or the mark if there is nothing to close */
  CallReturn,
  /** result → result; throws unless it is an object */
  RequireResult,
  /** iterator → undefined */
  CloseIterator,
  /** iterator → undefined; closes it and ignores how that ends */
  AbandonIterator,

  ToNumeric,
  Increment,
  Decrement,
  /** iterator → anything; as `Take`, but it does not read the result's `value` */
  Skip,
}

export enum Method {
  Getter = 1,
  Setter = 2,
  Enumerable = 4,
}

/** The method by which a generator is resumed. Snapshots hold these numbers too. */
export enum Resumption {
  Next,
  Throw,
  Return,
}

/** How many numbers follow an instruction in the code, and by how much it changes the height of the stack. */
const FORMS: [operands: number, growth: number, ops: Op[]][] = [
  [0, 2, [Op.NextAsync]],
  [0, 1, [Op.Undefined, Op.Null, Op.True, Op.False, Op.Inputs, Op.NewObject, Op.NewArray, Op.This, Op.NewTarget]],
  [0, 1, [Op.Callee, Op.Arguments, Op.GlobalObject, Op.Yield, Op.CallNext]],
  [0, 0, [Op.PopScope, Op.CopyScope, Op.DropArguments, Op.GetShortType, Op.ToText, Op.AppendHole, Op.NameFunction]],
  [0, 0, [Op.Await, Op.EndTry, Op.IterateKeys, Op.Take, Op.Not, Op.TypeOf, Op.Negate, Op.ToNumber, Op.BitNot]],
  [0, 0, [Op.CoerceThis, Op.ToKey, Op.GetPrototype, Op.Generator, Op.IteratorResult, Op.Unpack, Op.CallReturn]],
  [0, 0, [Op.RequireResult, Op.CloseIterator, Op.AbandonIterator, Op.ToNumeric, Op.Increment, Op.Decrement, Op.Skip]],
  [0, -1, [Op.Pop, Op.Nip, Op.GetKeyed, Op.Delete, Op.SpreadObject, Op.RestObject, Op.Append, Op.AppendAll]],
  [0, -1, [Op.Return, Op.Throw, Op.LeaveFinally, Op.SetPrototype, Op.GetPrivate, Op.HasPrivate]],
  [0, -1, Array.from({ length: Op.InstanceOf - Op.Add + 1 }, (_, i) => Op.Add + i)],
  [0, -2, [Op.SetKeyed, Op.Define, Op.DefineField, Op.GetSuper, Op.Construct, Op.SetPrivate, Op.DefinePrivate]],
  [0, -2, [Op.Delegate]],
  [0, -3, [Op.SetSuper]],
  [1, 1, [Op.Integer, Op.Number, Op.String, Op.Pick, Op.Global, Op.Argument, Op.RestArguments, Op.Closure, Op.Next]],
  [1, 1, [Op.BigInt, Op.LoadGlobal, Op.PrivateName, Op.Object, Op.Array]],
  [1, 0, [Op.Bury, Op.PushScope, Op.Get, Op.Jump, Op.Try, Op.EnterFinally, Op.Iterate, Op.Module, Op.Checkpoint]],
  [1, 0, [Op.Has, Op.IterateAsync, Op.JumpIfDone]],
  [1, -1, [Op.Set, Op.Template, Op.JumpIfFalse, Op.JumpIfTrue, Op.JumpIfNotNullish, Op.JumpIfDefined, Op.Class]],
  [1, -2, [Op.DefineMethod]],
  [2, 1, [Op.Load, Op.RegExp, Op.LoadImport]],
  [2, 0, [Op.Store, Op.RequireObject, Op.Fail, Op.New, Op.BindThis, Op.DerivedResult]],
  [2, -1, [Op.Initialise, Op.Call]],
];

const FORM_OF = new Map(FORMS.flatMap(([operands, growth, ops]) => ops.map((op) => [op, { operands, growth }])));

/** How many numbers follow the instruction in the code. */
export const operandCount = (op: Op): number => FORM_OF.get(op)!.operands;

/** By how much the stack has grown if the next instruction is reached. `keys` is the program's table. */
export function growthOf(op: Op, operand: number, keys: string[][]): number {
  const { growth } = FORM_OF.get(op)!;
  if (op === Op.Object) return growth - keys[operand].length;
  return op === Op.Call || op === Op.New || op === Op.Array ? growth - Math.abs(operand) : growth;
}

/** For the instructions whose operand is an address: by how much the stack has grown on arriving there. */
export const JUMPS: ReadonlyMap<Op, number> = new Map([
  [Op.Jump, 0],
  [Op.JumpIfFalse, -1],
  [Op.JumpIfTrue, -1],
  [Op.JumpIfNotNullish, -1],
  [Op.JumpIfDefined, -1],
  [Op.JumpIfDone, -1],
  [Op.Next, 0],
  [Op.Try, 1],
  [Op.EnterFinally, 1],
]);
