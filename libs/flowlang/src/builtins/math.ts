import { MEMBERS, SIGNATURES } from '../catalog';
import { show } from '../vm/describe';
import { typeError } from '../vm/errors';
import type { NativeCode } from '../vm/natives';
import type { Value } from '../vm/values';
import { withConverted } from './arguments';
import { defineMembers, defineTag, Definition, fromNames, globalNamed } from './define';

type Compute = (...numbers: Value[]) => number;

/** Node 20 lacks it. */
function f16round(n: number): number {
  const size = Math.abs(n);
  if (size >= 65_520) return n * Infinity;
  // Adding this leaves no room for more than 11 of its bits, so the host rounds it, a tie to even.
  const bias = 2 ** (Math.max(Math.floor(Math.log2(size)), -14) + 42);
  return Math.sign(n) * (size + bias - bias);
}

const host: Record<string, Compute> = Object.assign(Object.create(Math), { f16round });

/** As many arguments as the host's stack safely takes. */
const BATCH = 10_000;

/** Only max, min and hypot take more than a batch, and each can go on from its own result. */
function inBatches(compute: Compute, numbers: Value[]): number {
  let result = compute(...numbers.slice(0, BATCH));
  for (let i = BATCH; i < numbers.length; i += BATCH) result = compute(result, ...numbers.slice(i, i + BATCH));
  return result;
}

/** Only a package may give it anything but numbers. */
function ofNumbers(name: string): NativeCode {
  const compute = host[name];
  const { max } = SIGNATURES[`Math.${name}`];
  const hints = max === Infinity ? 'n*' : 'n'.repeat(max);
  return (vm, _, args) => {
    if (typeof args[0] === 'number') {
      if (args.length === 1) return compute(args[0]);
      if (args.length === 2 && typeof args[1] === 'number') return compute(args[0], args[1]);
    }
    const wrong = args.findIndex((arg) => typeof arg !== 'number');
    if (wrong < 0) return (vm.spend(args.length >> 1), inBatches(compute, args));
    if (vm.isInPackage) return withConverted(vm, args, hints, (numbers) => inBatches(compute, numbers));
    const message = `Argument ${wrong + 1} of Math.${name} must be a number, not ${show(args[wrong])}.`;
    return typeError(vm, message, 'WRONG_ARG_TYPE');
  };
}

const functions = MEMBERS.Math.filter((name) => typeof host[name] === 'function');
const constants = MEMBERS.Math.filter((name) => typeof host[name] === 'number');

defineMembers(
  'Math',
  fromNames<Definition>(functions, (name) => [
    host[name].length,
    name === 'random' ? (vm) => vm.embedder.random() : ofNumbers(name),
  ]),
  fromNames(constants, (name) => Number(host[name])),
);
defineTag(globalNamed('Math'), 'Math');
