import type { Node } from 'estree';
import { checkRegExp } from '../../regexp';
import type { Problems } from '../diagnostics';
import type { Names } from './scopes';
import { constant } from './values';
import { spanOf } from './walk';

/** A file of huge patterns must not hold up a deploy. The run names the fault of any that were passed over. */
const BUDGET_MS = 2000;

/** Makes the check that one file's regular expressions suit the linear-time engine. */
export function regExpChecker(names: Names, problems: Problems): (node: Node) => void {
  let spentMs = 0;
  const faultOf = (pattern: string, flags: string) => {
    if (spentMs > BUDGET_MS) return undefined;
    const start = performance.now();
    const fault = checkRegExp(pattern, flags);
    spentMs += performance.now() - start;
    return fault;
  };
  return (node) => {
    let fault: string | undefined;
    if (node.type === 'Literal' && 'regex' in node) fault = faultOf(node.regex.pattern, node.regex.flags);
    else if ('callee' in node && names.builtIn(node.callee) === 'RegExp') {
      const [pattern, flags] = node.arguments.map((argument) => constant(argument, names)?.value ?? null);
      if (typeof pattern === 'string' && flags !== null) fault = faultOf(pattern, String(flags ?? ''));
    }
    // What Node refuses too is a SyntaxError of the run, which a flow may mean to catch.
    if (!fault?.includes('not supported')) return;
    const [, message, advice] = /^([^]*not supported)(?:; (.*))?/.exec(fault)!;
    const hint = advice ? `${advice[0].toUpperCase()}${advice.slice(1)}.` : 'Simplify the pattern, or match in a task.';
    problems.error(spanOf(node), `${message}.`, hint);
  };
}
