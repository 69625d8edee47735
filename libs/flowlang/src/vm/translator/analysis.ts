/** Works out what is the same whenever an instruction runs: the height of the stack, and the scopes that are open. */
import { growthOf, JUMPS, Op, operandCount } from '../../compiler/opcodes';
import type { FunctionCode, Program } from '../../compiler/program';

/** So many variables of one call may be the host's own, which bounds what the call takes of the host's stack. */
const MAX_VARIABLES = 64;

export interface OpenScope {
  shape: number;
  size: number;
  parent: OpenScope | undefined;
  /** Whether it is a `Scope` at run time. Otherwise no closure or snapshot can see it, and the host holds its variables. */
  isOnHeap: boolean;
  /** How many variables the host holds for it and the scopes around it. */
  variables: number;
}

export interface State {
  height: number;
  scope: OpenScope | undefined;
}

export interface Analysis {
  /** By address, for each instruction that can be reached. */
  states: Map<number, State>;
  /** The addresses that something jumps to. */
  targets: Set<number>;
  maxHeight: number;
  maxVariables: number;
}

/** After these, the next instruction is reached only by a jump. */
export const ENDS = new Set([Op.Jump, Op.Return, Op.Throw, Op.Fail, Op.LeaveFinally]);
const KEEP_SCOPES = new Set([Op.Closure, Op.Await, Op.Yield, Op.Generator, Op.Module, Op.Checkpoint]);

export function analyse({ scopes, keys }: Program, { code }: FunctionCode): Analysis {
  const states = new Map<number, State>([[0, { height: 0, scope: undefined }]]);
  const targets = new Set<number>();
  const opened: OpenScope[] = [];
  let maxHeight = 0;
  const reach = (address: number, height: number, scope: OpenScope | undefined) => {
    const known = states.get(address) ?? states.set(address, { height, scope }).get(address)!;
    if (known.height !== height || known.scope !== scope) throw new Error('The program has an unbalanced stack.');
    maxHeight = Math.max(maxHeight, height);
  };
  // The map grows meanwhile.
  for (const [address, state] of states) {
    const op: Op = code[address];
    const operand = code[address + 1];
    let { scope } = state;
    if (op === Op.PushScope) {
      opened.push(
        (scope = { shape: operand, size: scopes[operand].length, parent: scope, isOnHeap: false, variables: 0 }),
      );
    } else if (op === Op.PopScope) scope = scope!.parent;
    else if (KEEP_SCOPES.has(op))
      for (let kept = scope; kept && !kept.isOnHeap; kept = kept.parent) kept.isOnHeap = true;
    if (JUMPS.has(op)) {
      targets.add(operand);
      reach(operand, state.height + JUMPS.get(op)!, scope);
    }
    const next = address + 1 + operandCount(op);
    if (op === Op.EnterFinally) targets.add(next);
    if (!ENDS.has(op)) reach(next, state.height + growthOf(op, operand, keys), scope);
  }
  let maxVariables = 0;
  for (const scope of opened) {
    const outer = scope.parent?.variables ?? 0;
    scope.isOnHeap ||= outer + scope.size > MAX_VARIABLES;
    scope.variables = scope.isOnHeap ? outer : outer + scope.size;
    maxVariables = Math.max(maxVariables, scope.variables);
  }
  return { states, targets, maxHeight, maxVariables };
}
