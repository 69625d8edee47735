import type { Span } from '../diagnostics';
import type { Converter } from './converter';

const OBJECTS = 'Use plain objects, and functions that take them as arguments.';

/** The JavaScript syntax that flowlang leaves out, each with what to write instead. */
const REFUSALS = {
  class: ['`class` is not supported.', `${OBJECTS} For an error type: Object.assign(new Error(message), { name }).`],
  this: ['`this` is not supported.', 'Refer to the object by its name, or pass it as an argument.'],
  super: ['`super` is not supported.', OBJECTS],
  newTarget: ['`new.target` is not supported.', OBJECTS],
  privateName: ['Private names are not supported.', 'Use an ordinary property.'],
  generator: ['Generators are not supported.', 'Return an array, or take a callback.'],
  accessor: ['Getters and setters are not supported.', 'Use a plain property or a method.'],
  bigint: ['`BigInt` is not supported.', 'Use a number, or keep a large integer as a string.'],
  import: [
    '`import` is not supported: a flow is one file.',
    'Call other code with Task.run, other flows with Workflow.run.',
  ],
  export: ['`export` is not supported: a flow is the body of a function.', 'Give its result with `return`.'],
  with: ['`with` is not allowed in strict mode.', 'Destructure the object: const { a, b } = object.'],
  jsx: ['JSX is not supported.', 'Build text with a template literal.'],
  htmlComment: ['HTML comments are not supported.', 'Start a comment with //.'],
} as const;

export type Refusal = keyof typeof REFUSALS;

export function refuse(c: Converter, span: Span, what: Refusal): void {
  const [message, hint] = REFUSALS[what];
  c.problems.error(span, message, hint);
}
