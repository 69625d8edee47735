import type { Node } from 'estree';
import { checkRegExp } from '../../regexp';
import type { Problems } from '../diagnostics';
import type { Dialect } from '../dialect';
import { spanOf } from './walk';

/** A file of huge patterns must not hold up a deploy. The run names the fault of any that were passed over. */
const BUDGET_MS = 2000;

/** Makes the check of one file's regular expression literals. */
export function regExpChecker({ isPackage }: Dialect, problems: Problems): (node: Node) => void {
  let spentMs = 0;
  return (node) => {
    if (node.type !== 'Literal' || !('regex' in node) || spentMs > BUDGET_MS) return;
    const start = performance.now();
    const fault = checkRegExp(node.regex.pattern, node.regex.flags);
    spentMs += performance.now() - start;
    // A package may never reach a pattern that is valid but over a limit.
    if (!fault || (isPackage && fault.endsWith('not supported'))) return;
    problems.error(spanOf(node), `${fault[0].toUpperCase()}${fault.slice(1).replace(/\p{Cc}/gu, ' ')}.`);
  };
}
