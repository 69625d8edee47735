import type { Node } from 'estree';
import { checkRegExp } from '../../regexp';
import type { Problems } from '../diagnostics';
import { inheritedMethod, type Survey } from './methods';
import type { Names } from './scopes';
import { keyName, spanOf } from './walk';

/** A file of huge patterns must not hold up a deploy. The run names the fault of any that were passed over. */
const BUDGET_MS = 2000;

/** The methods that take a text as a pattern. */
const MATCHING = ['match', 'matchAll', 'search'];
const MOST_PARTS = 200;
/** The heart of the usual pattern for thousands separators. */
const THOUSANDS = String.raw`\d{3})+`;

/** The text that the node gives, with `unknown` in the place of each part that only the run knows. */
function sketch(root: Node, names: Names, unknown: string): string {
  let parts = 0;
  const textOf = (given: Node): string => {
    const node = names.resolve(given);
    if (++parts > MOST_PARTS) return unknown;
    if (node !== given) return textOf(node);
    if (node.type === 'Literal') return 'regex' in node ? node.regex.pattern : String(node.value);
    if (node.type === 'BinaryExpression' && node.operator === '+') return textOf(node.left) + textOf(node.right);
    if (node.type === 'MemberExpression' && keyName(node) === 'source') return textOf(node.object);
    const isRaw = node.type === 'TaggedTemplateExpression' && names.builtIn(node.tag) === 'String.raw';
    const template = isRaw ? node.quasi : node;
    if (template.type !== 'TemplateLiteral') return unknown;
    const { quasis, expressions } = template;
    return quasis
      .map(({ value }, i) => (i > 0 ? textOf(expressions[i - 1]) : '') + value[isRaw ? 'raw' : 'cooked'])
      .join('');
  };
  return textOf(root);
}

/** Makes the check that one file's regular expressions suit the linear-time engine. */
export function regExpChecker(names: Names, found: Survey, problems: Problems): (node: Node) => void {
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
    else if ('callee' in node && node.arguments.length > 0) {
      const [pattern, flags] = node.arguments;
      const isMade = names.builtIn(node.callee) === 'RegExp';
      if (!isMade && !MATCHING.includes(inheritedMethod(node, names, found) ?? '')) return;
      // One that is written out has been checked where it stands.
      if ('regex' in names.resolve(pattern) && !flags) return;
      fault = faultOf(sketch(pattern, names, 'x'), isMade && flags ? sketch(flags, names, '') : '');
    }
    // What Node refuses too is a SyntaxError of the run, which a flow may mean to catch.
    if (!fault?.includes('not supported')) return;
    const [, message, advice] = /^([^]*not supported)(?:; (.*))?/.exec(fault)!;
    const hint = message.includes(THOUSANDS)
      ? 'To group digits, use number.toLocaleString("en-US").'
      : advice
        ? `${advice[0].toUpperCase()}${advice.slice(1)}.`
        : 'Simplify the pattern, or match in a task.';
    problems.error(spanOf(node), `${message}.`, hint);
  };
}
