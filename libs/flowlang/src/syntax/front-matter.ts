import type * as Yaml from 'yaml';
import { findFrontMatter } from '#common';
import type { Problems } from './diagnostics';

const LONGEST = 32 * 1024;

function readYaml(text: string, offset: number, problems: Problems): unknown {
  const refuse = (at: number, reason: string) =>
    problems.error({ start: offset + at, end: offset + at }, `The YAML block is not valid: ${reason}.`);
  if (text.length > LONGEST) return refuse(0, `it is longer than ${LONGEST} characters`);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- few flows need it, and it is slow to load
  const { parseDocument } = require('yaml') as typeof Yaml;
  try {
    const document = parseDocument(text, { prettyErrors: false, logLevel: 'error' });
    const [error] = document.errors;
    if (error) return refuse(error.pos[0], error.message.slice(0, 200));
    // Through JSON, as aliases can make cycles and tags can make values that are not plain data.
    return JSON.parse(JSON.stringify(document.toJS() ?? {}));
  } catch (error) {
    return refuse(0, (error as Error).message.split('\n')[0]);
  }
}

/** Takes the leading YAML block off. `code` has blanks in its place, so that every position stays as it is. */
export function splitFrontMatter(source: string, problems: Problems): { code: string; metadata: unknown } {
  const { opening, closing } = findFrontMatter(source) ?? {};
  if (!opening) return { code: source, metadata: {} };
  if (!closing) {
    problems.error(opening, 'This YAML block is never closed.', 'End it with ```.');
    return { code: '', metadata: {} };
  }
  return {
    code: source.slice(0, closing.end).replace(/[^\n]/g, ' ') + source.slice(closing.end),
    metadata: readYaml(source.slice(opening.end, closing.start), opening.end, problems) ?? {},
  };
}
