const WORD_START = String.raw`(?<![\w$\\\u0080-\uFFFF])`;
/** What can follow a name, but neither a declaration's keyword nor a unary operator. */
const AFTER_NAME = String.raw`[;,)\]}:=*%&|^<>?]|\.(?!\d)|!=|in(?:stanceof)?(?![\w$\\\u0080-\uFFFF])|$`;

const DISGUISES: [found: RegExp, instead: string][] = [
  [/[^\S\n\u2028\u2029 ]/g, ' '],
  // The scanner skips the first two as blanks, and stops at the last. As part of a name they are refused later.
  [/[\u200B\u2060\0]/g, '\u00E9'],
  // It lets `let` be a name, and so ends the statement at a line break behind it.
  [RegExp(String.raw`${WORD_START}let(?=\s*(?:[(+-]|${AFTER_NAME}))`, 'g'), 'le_'],
  [RegExp(String.raw`${WORD_START}let(?![\w$\\])`, 'g'), 'var'],
  // It takes these for keywords where they are names.
  [RegExp(String.raw`${WORD_START}await(?=\s*(?:${AFTER_NAME}))`, 'g'), 'awai_'],
  [/\b(for\s*\(\s*)await(?=\s+of\s)/g, '$1awai_'],
  [/undefined/g, 'undefine_'],
  [/\bof(?= *=>)/g, 'o_'],
  // It ends a keyword at any character that is no ASCII letter, and so sees `in` in `in_stock`.
  [/(?<![\w$\\])i(?=n(?:stanceof)?[\d_$\\\u0080-\uFFFF])(?!n(?:stanceof)?\s)/g, 'j'],
  // It makes one token of these two words at the end of a line.
  [/\b(static\s+)get(?= *\n)/g, '$1set'],
  // It knows only the newer keyword for the attributes of an import.
  [/(['"] *)assert(?= *\{)/g, '$1with  '],
  // It refuses an incomplete escape, which a tagged template may hold.
  [/\\(?:u(?![\da-fA-F]{4}|\{[\da-fA-F]+\})|x(?![\da-fA-F]{2}))/g, '\\z'],
];

/** A copy of the same length and structure that avoids the mistakes which the text alone lets one foresee. */
export function disguise(code: string): string {
  return DISGUISES.reduce((text, [found, instead]) => text.replace(found, instead), code);
}
