import { show } from '../vm/describe';
import { typeError } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { keyOf } from '../vm/own-properties';
import { native } from '../vm/realm';
import { CELL_BYTES } from '../vm/sizes';
import { kindOfSymbol, SymbolKind, symbolOf, WELL_KNOWN } from '../vm/symbols';
import { CONFIGURABLE, Primitive, protos, Value } from '../vm/values';
import { converting, unbox } from './arguments';
import { defineAccessors, defineConstructor, defineMembers, defineMethods, defineTag, defineValue } from './define';

function newSymbol(vm: Machine, kind: SymbolKind, description: string | undefined): symbol {
  vm.heap.allocate(CELL_BYTES);
  vm.spend(kind === 'registered' ? 60 : 6);
  if (description !== undefined) vm.scan(description);
  return symbolOf(kind, description);
}

function register(vm: Machine, [key = 'undefined']: Primitive[]): symbol {
  return newSymbol(vm, 'registered', keyOf(vm, key as string) as string);
}

function keyFor(vm: Machine, _: Value, [symbol]: Value[]): Value {
  if (typeof symbol !== 'symbol') typeError(vm, `${show(symbol)} is not a symbol`);
  return kindOfSymbol(symbol) === 'registered' ? symbol.description : undefined;
}

function toString(vm: Machine, self: Value): string {
  return vm.heap.join(vm.heap.join('Symbol(', unbox(vm, self, 'Symbol').description ?? ''), ')');
}

const valueOf: NativeCode = (vm, self) => unbox(vm, self, 'Symbol');

defineConstructor(
  'Symbol',
  0,
  converting('s', (vm, [description]) => newSymbol(vm, 'unique', description as string | undefined)),
  (vm) => typeError(vm, 'Symbol is not a constructor'),
);
defineMembers('Symbol', { for: [1, converting('s', register)], keyFor: [1, keyFor] }, WELL_KNOWN);
defineMethods('Symbol', { toString: [0, toString], valueOf: [0, valueOf] });
defineAccessors('Symbol', { description: (vm, self) => unbox(vm, self, 'Symbol').description });
defineValue(
  protos.Symbol,
  '@@toPrimitive',
  native('Symbol#@@toPrimitive', 1, valueOf, '[Symbol.toPrimitive]'),
  CONFIGURABLE,
);
defineTag(protos.Symbol, 'Symbol');
