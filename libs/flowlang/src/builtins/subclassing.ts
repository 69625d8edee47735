import { prototypeFor } from '../vm/construction';
import type { Machine } from '../vm/machine';
import { ConstructorCode, Native } from '../vm/natives';
import { isRoutine, Routine } from '../vm/routines';
import type { FunctionObj, Obj, Value } from '../vm/values';

function* reparent(vm: Machine, made: Value | Routine, newTarget: FunctionObj): Routine {
  const object = vm.hold(isRoutine(made) ? yield* made : made) as Obj;
  object.proto = yield* prototypeFor(vm, newTarget, object.kind);
  return object;
}

/** The constructor of that name, if it looks at its arguments before the prototype. `make` returns a new object. */
export function subclassable(name: string, make: (vm: Machine, args: Value[]) => Value | Routine): ConstructorCode {
  return (vm, newTarget, args) =>
    newTarget instanceof Native && newTarget.path === name ? make(vm, args) : reparent(vm, make(vm, args), newTarget);
}
