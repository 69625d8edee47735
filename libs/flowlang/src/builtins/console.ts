/** `console`. Node formats the message, from replicas of the values. */
import { formatWithOptions } from 'node:util';
import { MEMBERS } from '../catalog';
import type { ConsoleLevel } from '../vm/embedder';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import type { Value } from '../vm/values';
import { defineMembers, defineTag, Definition, fromNames, globalNamed } from './define';
import { LONGEST_MESSAGE, Replicator } from './replicas';

/** Payloads nest deeper than Node's two levels, and a timeline has no way to unfold them. */
const OPTIONS = { depth: 6 };

function format(vm: Machine, args: Value[]): string {
  const replicas = new Replicator(vm).replicate(args);
  try {
    return formatWithOptions(OPTIONS, ...replicas);
  } catch {
    // A placeholder such as %d has met an object that cannot be converted. A log must not fail its run.
    return formatWithOptions(OPTIONS, '', ...replicas).slice(1);
  }
}

function logging(level: ConsoleLevel): NativeCode {
  return (vm, _, args) => {
    const text = format(vm, args);
    vm.spend(50 + text.length);
    vm.embedder.log(level, text.length > LONGEST_MESSAGE ? `${text.slice(0, LONGEST_MESSAGE)}…` : text);
    return undefined;
  };
}

defineMembers(
  'console',
  fromNames<Definition>(MEMBERS.console, (name) => [0, logging(name === 'log' ? 'info' : (name as ConsoleLevel))]),
);
defineTag(globalNamed('console'), 'console');
