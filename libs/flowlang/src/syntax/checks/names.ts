import { nearestName } from '#common';
import { GLOBALS } from '../../catalog';
import { type Problems, quote } from '../diagnostics';
import type { Names, Reference, Scope } from './scopes';
import { spanOf } from './walk';

const TASK = 'Do it in a task: await Task.run(name, args).';
export const NO_CODE_FROM_TEXT = 'A flow cannot run text as code. Write the code out, or use JSON.parse for data.';

/** Names that people know from Node and browsers, by what to write instead. */
const ADVICE: [names: string, hint: string][] = [
  ['fetch XMLHttpRequest WebSocket Request Response Headers', `A flow does no I/O. ${TASK}`],
  [
    'process __dirname __filename',
    'A flow cannot see its host. Pass the value in Inputs, or read it in a task with Task.run.',
  ],
  ['require', "Write an import, as in: import { name } from './file.js'."],
  ['module exports', 'A flow gives its result with `return`, and an ES module uses `export`.'],
  ['setTimeout clearTimeout sleep', 'Wait with: await Timer.sleep("5s").'],
  ['setInterval clearInterval', 'Write a loop with await Timer.sleep("5s") in it.'],
  ['setImmediate', 'Use queueMicrotask.'],
  ['performance', 'Use Date.now().'],
  ['eval', NO_CODE_FROM_TEXT],
  ['arguments', 'Only a `function` or a method has it. Use a rest parameter: (...args) => {}.'],
  ['Proxy', 'Use a class or an object with getters and setters.'],
  ['WeakRef FinalizationRegistry', 'Keep the value in a variable or a WeakMap.'],
  ['Atomics SharedArrayBuffer', 'A flow has no threads: use an ArrayBuffer.'],
  ['globalThis global window self', 'There is no global object: declare a variable with `const` or `let`.'],
  [
    'Intl',
    'Numbers and dates take the same options in toLocaleString, as in (9.5).toLocaleString("en-US", { style: "currency", currency: "USD" }), and strings in localeCompare.',
  ],
  ['Buffer Blob FormData', 'Use a Uint8Array, with TextEncoder, TextDecoder, atob and btoa.'],
  ['Temporal', 'Use Date.'],
  ['proxyTasks', "In a .flow.ts file, import it from 'rhythm-flow/flow'. Elsewhere use Task.run."],
  [
    'TimeoutError CancelledError AbortError DOMException',
    'Test the type of the error, as in: err.type === "TimeoutError".',
  ],
];
const HINTS = new Map(ADVICE.flatMap(([names, hint]) => names.split(' ').map((name) => [name, hint] as const)));
const BUILT_INS = new Set(GLOBALS);

/** Each candidate costs an edit distance, and a hostile file may declare very many. */
const MOST_CANDIDATES = 2000;

function namesInScope(innermost: Scope): string[] {
  const found: string[] = [];
  for (let scope: Scope | undefined = innermost; scope; scope = scope.parent) {
    for (const name of scope.bindings.keys()) if (found.push(name) >= MOST_CANDIDATES) return found;
  }
  return found;
}

function reportUndeclared({ id, scope }: Reference, problems: Problems): void {
  if (id.name === 'await') {
    return problems.error(
      spanOf(id),
      '`await` needs an async function. As a name, it is not declared.',
      'Write `async` before the function around it.',
    );
  }
  const advice = HINTS.get(id.name);
  if (advice) return problems.error(spanOf(id), `${quote(id.name)} is not available in a flow.`, advice);
  const nearest = nearestName(id.name, [...namesInScope(scope), ...GLOBALS]);
  const hint = nearest ? `Did you mean ${quote(nearest)}?` : 'Declare it with `const` or `let`.';
  problems.error(spanOf(id), `${quote(id.name)} is not declared.`, hint);
}

/** `unsure` holds the names that may be declared in code which could not be read. */
export function checkNames(names: Names, unsure: ReadonlySet<string>, problems: Problems): void {
  for (const reference of names.references.values()) {
    const { id, binding, isWrite } = reference;
    if (binding) {
      if (!isWrite || binding.kind !== 'const') continue;
      problems.warning(
        spanOf(id),
        `${quote(id.name)} is a constant, so this throws a TypeError.`,
        'Declare it with `let`.',
      );
    } else if (unsure.has(id.name) || problems.full) continue;
    else if (!BUILT_INS.has(id.name)) reportUndeclared(reference, problems);
    else if (isWrite) {
      problems.error(
        spanOf(id),
        `The built-in ${quote(id.name)} cannot be assigned to.`,
        'Declare a variable of your own.',
      );
    }
  }
}
