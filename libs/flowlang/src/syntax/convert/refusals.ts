import type { Span } from '../diagnostics';
import type { Converter } from './converter';

/** Syntax that tree-sitter's grammar takes and flowlang does not, each with what to write instead. */
const REFUSALS = {
  import: ['`import` must stand at the top level of a flow or an ES module.', 'Move it to the top of the file.'],
  export: ['`export` must stand at the top level of an ES module.', 'A flow gives its result with `return`.'],
  with: ['`with` is not supported.', 'Destructure the object: const { a, b } = object.'],
  decorator: ['Decorators are not supported.', 'Call the function on the class or method yourself.'],
  jsx: ['JSX is not supported.', 'Build text with a template literal.'],
  htmlComment: ['HTML comments are not supported.', 'Start a comment with //.'],
} as const;

export type Refusal = keyof typeof REFUSALS;

export function refuse(c: Converter, span: Span, what: Refusal): void {
  const [message, hint] = REFUSALS[what];
  c.problems.error(span, message, hint);
}
