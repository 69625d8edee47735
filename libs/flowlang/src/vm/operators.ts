/** The operators, beyond the translator's own cases for numbers. */
import { Op } from '../compiler/opcodes';
import { MAX_BIGINT_BITS, productSteps, wordsOf } from './bigints';
import { callNow, runNow } from './calls';
import {
  bigIntTooLarge,
  countDigits,
  countedBigInt,
  numberOf,
  numericOf,
  textOf,
  toNumeric,
  toPrimitive,
} from './coercion';
import { show } from './describe';
import { typeError, viaHost } from './errors';
import type { Machine } from './machine';
import { get, getMethod, lookUp } from './properties';
import { Pending, resultOf, Routine } from './routines';
import { WELL_KNOWN } from './symbols';
import { BoundFunction, FunctionObj, Obj, Primitive, protos, Value, valueIn } from './values';

export function strictEquals(vm: Machine, a: Value, b: Value): boolean {
  if (typeof a === 'string' && a.length > 128 && typeof b === 'string' && a.length === b.length) compareTexts(vm, a, b);
  else if (typeof a === 'bigint') vm.steps += wordsOf(a) >> 4;
  return a === b;
}

export function compareTexts(vm: Machine, a: string, b: string): void {
  vm.heap.read(a);
  vm.heap.read(b);
  vm.spend(Math.min(a.length, b.length) >> 7);
}

function unary(vm: Machine, op: Op, operand: Primitive): number | bigint {
  if (op === Op.ToNumber) return numberOf(vm, operand);
  const n = numericOf(vm, operand);
  if (op === Op.ToNumeric) return n;
  let result = n;
  if (op === Op.Increment) result++;
  else if (op === Op.Decrement) result--;
  else result = op === Op.Negate ? -n : ~n;
  return typeof result === 'bigint' ? countedBigInt(vm, result) : result;
}

function* unaryOnObject(vm: Machine, op: Op, operand: Obj): Routine {
  return unary(vm, op, yield* toPrimitive(vm, operand, 'number'));
}

export function unaryNow(vm: Machine, op: Op, operand: Value): Value | Pending {
  return operand instanceof Obj ? runNow(vm, unaryOnObject(vm, op, operand), operand) : unary(vm, op, operand);
}

/** The host's own operators, which take two BigInts as well, and those from `Less` on any primitives but symbols. */
const HOST: Record<number, (a: number, b: number) => Primitive> = {
  [Op.Add]: (a, b) => a + b,
  [Op.Subtract]: (a, b) => a - b,
  [Op.Multiply]: (a, b) => a * b,
  [Op.Divide]: (a, b) => a / b,
  [Op.Remainder]: (a, b) => a % b,
  [Op.Power]: (a, b) => a ** b,
  [Op.BitAnd]: (a, b) => a & b,
  [Op.BitOr]: (a, b) => a | b,
  [Op.BitXor]: (a, b) => a ^ b,
  [Op.ShiftLeft]: (a, b) => a << b,
  [Op.ShiftRight]: (a, b) => a >> b,
  [Op.ShiftRightUnsigned]: (a, b) => a >>> b,
  [Op.Less]: (a, b) => a < b,
  [Op.LessOrEqual]: (a, b) => a <= b,
  [Op.Greater]: (a, b) => a > b,
  [Op.GreaterOrEqual]: (a, b) => a >= b,
  // eslint-disable-next-line eqeqeq -- this is the loose comparison, of two primitives
  [Op.Equal]: (a, b) => a == b,
};

/** At least how many bits the result has, for the operators that can make it far larger than their operands. */
function leastBits(op: Op, a: bigint, b: bigint): number {
  if (a === 0n) return 0;
  if (op === Op.Power) return Number(b) * ((a < 0n ? -a : a).toString(2).length - 1);
  return op === Op.ShiftLeft ? Number(b) : op === Op.ShiftRight ? -Number(b) : 0;
}

function bigIntArithmetic(vm: Machine, op: Op, a: bigint, b: bigint): bigint {
  const bits = leastBits(op, a, b);
  if (bits > MAX_BIGINT_BITS) bigIntTooLarge(vm);
  if (op === Op.Power) vm.spend(productSteps(bits / 64, bits / 64) + 4 * wordsOf(a));
  else if (op >= Op.Multiply && op <= Op.Remainder) vm.spend(productSteps(wordsOf(a), wordsOf(b)));
  else vm.spend((wordsOf(a) + wordsOf(b)) >> 3);
  const result = viaHost(vm, () => HOST[op](a as never, b as never));
  return countedBigInt(vm, result as bigint);
}

function compare(vm: Machine, op: Op, a: Primitive, b: Primitive): Primitive {
  if (typeof a === 'string' && typeof b === 'string') compareTexts(vm, a, b);
  else if (op !== Op.Equal && (typeof a === 'symbol' || typeof b === 'symbol')) numberOf(vm, Symbol());
  else {
    for (const operand of [a, b]) {
      if (typeof operand === 'bigint') vm.spend(wordsOf(operand) >> 4);
      else if (typeof operand !== 'string') continue;
      else if (typeof a === 'bigint' || typeof b === 'bigint') countDigits(vm, operand);
      else vm.scan(operand);
    }
  }
  return HOST[op](a as never, b as never);
}

function binary(vm: Machine, op: Op, left: Primitive, right: Primitive): Primitive {
  if (op >= Op.Less) return compare(vm, op, left, right);
  if (op === Op.Add && (typeof left === 'string' || typeof right === 'string')) {
    return vm.heap.join(textOf(vm, left), textOf(vm, right));
  }
  const a = numericOf(vm, left);
  const b = numericOf(vm, right);
  if (typeof a !== typeof b) typeError(vm, 'Cannot mix BigInt and other types, use explicit conversions');
  return typeof a === 'bigint' ? bigIntArithmetic(vm, op, a, b as bigint) : HOST[op](a, b as number);
}

function* binaryOnObjects(vm: Machine, op: Op, a: Value, b: Value): Routine {
  if (op > Op.Add && op < Op.Less) return binary(vm, op, yield* toNumeric(vm, a), yield* toNumeric(vm, b));
  const hint = op === Op.Add || op === Op.Equal ? 'default' : 'number';
  return binary(vm, op, yield* toPrimitive(vm, a, hint), yield* toPrimitive(vm, b, hint));
}

export function binaryNow(vm: Machine, op: Op, a: Value, b: Value): Value | Pending {
  if (op === Op.Equal) {
    if (a == null || b == null) return a == null && b == null;
    if (typeof a === typeof b) return strictEquals(vm, a, b);
  }
  return a instanceof Obj || b instanceof Obj ? runNow(vm, binaryOnObjects(vm, op, a, b), a, b) : binary(vm, op, a, b);
}

export function inherits(vm: Machine, value: Obj, proto: Obj): boolean {
  for (let link = value.proto; link; link = link.proto, vm.steps++) if (link === proto) return true;
  return false;
}

/** As `Function.prototype[Symbol.hasInstance]`. */
export function* ordinaryHasInstance(vm: Machine, type: Value, value: Value): Routine<boolean> {
  if (type instanceof BoundFunction) return (yield { routine: isInstance(vm, value, type.target) }) as boolean;
  if (!(type instanceof FunctionObj && value instanceof Obj)) return false;
  const proto = yield* get(vm, type, 'prototype');
  if (!(proto instanceof Obj)) typeError(vm, `Function has non-object prototype ${show(proto)} in instanceof check`);
  return inherits(vm, value, proto);
}

function* isInstance(vm: Machine, value: Value, type: Value): Routine<boolean> {
  if (!(type instanceof Obj)) typeError(vm, "Right-hand side of 'instanceof' is not an object");
  const method = yield* getMethod(vm, type, WELL_KNOWN.hasInstance);
  if (method) return Boolean(yield* resultOf(callNow(vm, method, type, [value])));
  if (!(type instanceof FunctionObj)) typeError(vm, "Right-hand side of 'instanceof' is not callable");
  return yield* ordinaryHasInstance(vm, type, value);
}

export function isInstanceNow(vm: Machine, value: Value, type: Value): Value | Pending {
  const { hasInstance } = WELL_KNOWN;
  const proto = type instanceof FunctionObj && !(type instanceof BoundFunction) && valueIn(type.props.prototype);
  if (proto instanceof Obj && lookUp(vm, type as Obj, hasInstance) === protos.Function.props[hasInstance]) {
    return value instanceof Obj && inherits(vm, value, proto);
  }
  return runNow(vm, isInstance(vm, value, type), value, type);
}
