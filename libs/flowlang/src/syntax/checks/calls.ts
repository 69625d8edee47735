/** Refuses the calls of `Math` and the orchestration that are sure to fail, and warns of other such calls. */
import type { Node, SimpleCallExpression } from 'estree';
import {
  checkName,
  OptionError,
  parseChildCall,
  parseDuration,
  parseTaskCall,
  parseTime,
  parseTimerOptions,
  parseWaitOptions,
} from '#common';
import { type ArgumentType, GLOBALS, type Signature, SIGNATURES } from '../../catalog';
import { type Problems, quote } from '../diagnostics';
import { isCallable } from './members';
import { NO_CODE_FROM_TEXT } from './names';
import type { Names } from './scopes';
import { constant, type Kind, kindOf, type Member, membersOf } from './values';
import { type Path, spanOf } from './walk';

const ACCEPTED: Record<ArgumentType, [what: string, kinds: Kind[]]> = {
  number: ['a number', ['number']],
  string: ['a string', ['string']],
  duration: ['a duration', ['number', 'string']],
  time: ['a time', ['number', 'string']],
  json: ['JSON data', ['number', 'string', 'boolean', 'null', 'undefined', 'array', 'object']],
  options: ['an object of options', ['object', 'null', 'undefined']],
  function: ['a function', ['function']],
  labels: ['an object of labels', ['object']],
};

const OPTIONS: Record<string, (value: unknown) => unknown> = {
  'Signal.callback': parseWaitOptions,
  'Signal.next': parseWaitOptions,
  'Signal.when': parseWaitOptions,
  'Task.run': parseTaskCall,
  proxyTasks: parseTaskCall,
  'Workflow.run': parseChildCall,
  'Workflow.until': parseWaitOptions,
  'Timer.sleep': parseTimerOptions,
  'Timer.until': parseTimerOptions,
};

/** Valid values for the required options, to stand in for those that only the run knows. Null does for the others. */
const STAND_INS = new Map<string, unknown>([
  ['key', 'key'],
  ['limit', 1],
  ['per', 1],
]);

const CONSTANTS = /^(Math|Number)\.[A-Z]\w*$/;
const ORCHESTRATION_DATA =
  /^(Task|Workflow|Signal|Timer|Context|Workflow\.(id|name|version|parentId)|Context\.executionId)$/;

const withArticle = (kind: Kind) =>
  kind === 'null' || kind === 'undefined' ? kind : `${/^[ao]/.test(kind) ? 'an' : 'a'} ${kind}`;

function describeCount({ min, max }: Signature): string {
  if (max === 0) return 'no arguments';
  if (min === max) return max === 1 ? '1 argument' : `${max} arguments`;
  return `${min} ${max === min + 1 ? 'or' : 'to'} ${max} arguments`;
}

function optionValue(name: string, node: Node | undefined, names: Names): unknown {
  if (node?.type === 'ObjectExpression') {
    const members = membersOf(node);
    if (members.length < node.properties.length) return null;
    // A label may be named like an option, and takes no stand-in.
    const valueOf = (member: Member) => optionValue(name === 'labels' ? '' : member.name, member.value, names);
    return Object.fromEntries(members.map((member) => [member.name, valueOf(member)]));
  }
  if (node?.type === 'ArrayExpression') {
    const items = node.elements.map((item) => item && constant(item, names));
    if (items.every(Boolean)) return items.map((item) => item!.value);
  }
  const known = node && constant(node, names);
  return known ? known.value : (STAND_INS.get(name) ?? null);
}

/** Puts what is written out of the argument through the same parsers as the run will. */
function checkValue(callee: string, type: ArgumentType, node: Node, names: Names, problems: Problems): void {
  const attempt = (at: Node, parse: () => unknown) => {
    try {
      parse();
    } catch (error) {
      if (!(error instanceof OptionError)) throw error;
      problems.error(spanOf(at), `${callee}: ${error.message} (WRONG_ARG_TYPE)`);
    }
  };
  if (type === 'options' && node.type === 'ObjectExpression') {
    for (const { name, node: at, value } of membersOf(node)) {
      if (!problems.full) attempt(at, () => OPTIONS[callee]({ [name]: optionValue(name, value, names) }));
    }
  }
  const known = constant(node, names);
  if (!known) return;
  if (type === 'duration' || callee === 'Timer.delay') attempt(node, () => parseDuration(known.value, 'the duration'));
  else if (type === 'time') attempt(node, () => parseTime(known.value, 'the time'));
  else if (type === 'string') attempt(node, () => checkName(known.value, 'the name'));
}

export function checkProxyOptions(node: Node, names: Names, problems: Problems): void {
  checkValue('proxyTasks', 'options', node, names, problems);
}

function checkArguments(callee: string, call: SimpleCallExpression, names: Names, problems: Problems): void {
  const signature = SIGNATURES[callee];
  const spread = call.arguments.findIndex(({ type }) => type === 'SpreadElement');
  const given = spread < 0 ? call.arguments : call.arguments.slice(0, spread);
  if (given.length > signature.max || (spread < 0 && given.length < signature.min)) {
    const message = `${callee} takes ${describeCount(signature)}, not ${given.length}. (WRONG_ARG_COUNT)`;
    return problems.error(spanOf(call), message);
  }
  given.forEach((node, index) => {
    const type = signature.types[Math.min(index, signature.types.length - 1)];
    const [what, kinds] = ACCEPTED[type];
    const kind = kindOf(node, names);
    if (kind === undefined || kinds.includes(kind)) return checkValue(callee, type, node, names, problems);
    const forText = callee === 'Timer.delay' ? 'Timer.sleep takes text such as "5s".' : 'Convert it with Number(…).';
    problems.error(
      spanOf(node),
      `Argument ${index + 1} of ${callee} must be ${what}, not ${withArticle(kind)}. (WRONG_ARG_TYPE)`,
      kind === 'promise' ? 'Write `await` before it.' : kind === 'string' && type === 'number' ? forText : undefined,
    );
  });
}

export function checkCall({ node }: Path, names: Names, problems: Problems): void {
  if (node.type !== 'CallExpression' && node.type !== 'NewExpression') return;
  const callee = names.builtIn(node.callee) ?? '';
  const at = spanOf(node.callee);
  if (callee === 'Function') return problems.error(at, 'Calling `Function` is not supported.', NO_CODE_FROM_TEXT);
  if (node.type === 'NewExpression') return;
  if (Object.hasOwn(SIGNATURES, callee)) return checkArguments(callee, node, names, problems);
  if (node.optional) return;
  const message = `${quote(callee)} is not a function. (NOT_A_FUNCTION)`;
  if (ORCHESTRATION_DATA.test(callee)) return problems.error(at, message);
  // Only warnings, as this is JavaScript that Node runs too, up to its TypeError.
  if (CONSTANTS.test(callee) || (GLOBALS.includes(callee) && !isCallable(callee))) return problems.warning(at, message);
  const kind = kindOf(names.resolve(node.callee), names);
  if (kind && kind !== 'function')
    problems.warning(at, `This is ${withArticle(kind)}, not a function. (NOT_A_FUNCTION)`);
}
