/** The errors of the built-ins that come from the web's standards, with the `code` that Node gives them. */
import { newError, THROW_STEPS, Thrown } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { Value } from '../vm/values';

export function failWith(vm: Machine, name: string, message: string, fields: { code: string; input?: string }): never {
  vm.spend(THROW_STEPS);
  const error = newError(vm, name, message);
  for (const [key, value] of Object.entries(fields)) error.put(key, value);
  throw new Thrown(error);
}

export function requireArguments(vm: Machine, args: Value[], ...names: string[]): void {
  if (args.length >= names.length) return;
  failWith(vm, 'TypeError', `The "${names[args.length]}" argument must be specified`, { code: 'ERR_MISSING_ARGS' });
}

export function wrongArgument(vm: Machine, name: string, wanted: string): never {
  return failWith(vm, 'TypeError', `The "${name}" argument must be ${wanted}`, { code: 'ERR_INVALID_ARG_TYPE' });
}
