/**
 * The stripper refuses the TypeScript that means something at run time. This writes JavaScript of the same length in
 * its place, which convert/enums.ts and convert/parameter-properties.ts know by the text that it stands for.
 */
import type { Span } from '../diagnostics';

const COMMENT = String.raw`\/\/.*|\/\*[^]*?\*\/`;
const QUOTED = ['"', "'", '`'].map((mark) => String.raw`${mark}(?:[^${mark}\\]|\\[^])*${mark}`).join('|');
const TOKEN = RegExp(String.raw`${COMMENT}|${QUOTED}|(?:[\w$]|\\u\{\w+\}|\\)+|\S`, 'g');
const ENUM_HEAD = /enum +[\w$]+ *\{/y;
/** Matches backwards from a parameter's name. */
const MODIFIERS = /(?<=((?:\b(?:public|protected|private|override|readonly)(?: |\/\*[^*\n]*\*\/)+)+))/y;

const fill = (text: string, filler: string) => text.replace(/./g, filler);
const isComment = (token: string) => /^\/[/*]/.test(token);
const depthChange = (token: string) => Number('([{'.includes(token)) - Number(')]}'.includes(token));

/** `enum E { A, 'b' = 5, }` becomes `var  E , _, ___ = 5  ;`. */
function enumAsVariables(text: string): string {
  const tokens = [...text.matchAll(TOKEN)].filter(([token]) => !isComment(token));
  const at = (index: number) => tokens[index]?.[0];
  let depth = 0;
  let isName = false;
  let result = '';
  tokens.forEach(({ 0: token, index: start }, index) => {
    let instead = token;
    if (isName && token !== '}') instead = fill(token, '_');
    else if (index === 0 && token === 'const') instead = fill(token, ' ');
    else if (depth === 0 && token === 'enum') instead = 'var ';
    else if (index === tokens.length - 1) instead = ';';
    isName = (depth === 0 && token === '{') || (depth === 1 && token === ',');
    if (isName) instead = at(index + 1) === '}' ? ' ' : ',';
    depth += depthChange(token);
    result += text.slice(result.length, start) + instead;
  });
  return result;
}

/**
 * Rewrites the enums of a block from `text` on, as a generated file may hold hundreds. It stops at a slash or a
 * template, which only a parser is sure to get past.
 */
function enumsAsVariables(text: string): string {
  let result = '';
  let depth = 0;
  let start: number | undefined;
  let previous = ['', ''];
  let previousStart = 0;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (isComment(token)) continue;
    depth += depthChange(token);
    if (depth < 0 || token === '/' || token.startsWith('`')) break;
    ENUM_HEAD.lastIndex = index;
    if (
      depth === 0 &&
      token === 'enum' &&
      !previous.includes('declare') &&
      previous[0] !== '.' &&
      ENUM_HEAD.test(text)
    ) {
      start = /^const +$/.test(text.slice(previousStart, index)) ? previousStart : index;
    } else if (depth === 0 && token === '}' && start !== undefined) {
      result += text.slice(result.length, start) + enumAsVariables(text.slice(start, index + 1));
      start = undefined;
    }
    previous = [token, previous[0]];
    previousStart = index;
  }
  return result + text.slice(result.length);
}

/** The source with a stand-in for what the stripper refused at `span`, if there is one. */
export function withStandIn(source: string, message: string, { start, end }: Span): string | undefined {
  if (/\benum\b/.test(message)) {
    return source.slice(0, start) + enumAsVariables(source.slice(start, end)) + enumsAsVariables(source.slice(end));
  }
  if (!message.includes('parameter property')) return undefined;
  MODIFIERS.lastIndex = start;
  const modifiers = MODIFIERS.exec(source)?.[1];
  return modifiers && source.slice(0, start - modifiers.length) + fill(modifiers, ' ') + source.slice(start);
}
