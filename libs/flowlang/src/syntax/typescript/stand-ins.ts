/**
 * The stripper refuses the TypeScript that means something at run time. This writes JavaScript of the same length in
 * its place, which convert/enums.ts and convert/parameter-properties.ts know by the text that it stands for.
 */
import type { Span } from '../diagnostics';

const COMMENT = String.raw`\/\/.*|\/\*[^]*?\*\/`;
const QUOTED = ['"', "'", '`'].map((mark) => String.raw`${mark}(?:[^${mark}\\]|\\[^])*${mark}`).join('|');
const ENUM_TOKEN = RegExp(String.raw`${COMMENT}|${QUOTED}|(?:[\w$]|\\u\{\w+\}|\\)+|\S`, 'g');
/** Matches backwards from a parameter's name. */
const MODIFIERS = /(?<=((?:\b(?:public|protected|private|override|readonly)(?: |\/\*[^*\n]*\*\/)+)+))/y;

const fill = (text: string, filler: string) => text.replace(/./g, filler);

/** `enum E { A, 'b' = 5, }` becomes `var  E , _, ___ = 5  ;`. */
function enumAsVariables(text: string): string {
  const tokens = [...text.matchAll(ENUM_TOKEN)].filter(([token]) => !/^\/[/*]/.test(token));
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
    depth += Number('([{'.includes(token)) - Number(')]}'.includes(token));
    result += text.slice(result.length, start) + instead;
  });
  return result;
}

/** The source with a stand-in for what the stripper refused at `span`, if there is one. */
export function withStandIn(source: string, message: string, { start, end }: Span): string | undefined {
  if (/\benum\b/.test(message))
    return source.slice(0, start) + enumAsVariables(source.slice(start, end)) + source.slice(end);
  if (!message.includes('parameter property')) return undefined;
  MODIFIERS.lastIndex = start;
  const modifiers = MODIFIERS.exec(source)?.[1];
  return modifiers && source.slice(0, start - modifiers.length) + fill(modifiers, ' ') + source.slice(start);
}
