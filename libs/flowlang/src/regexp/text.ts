/** Reading the text that is searched. With `unicode` a character is a code point, and otherwise a code unit. */

export function splitsPair(text: string, position: number): boolean {
  return position > 0 && position < text.length && text.codePointAt(position - 1)! > 0xffff;
}

export function characterAt(text: string, position: number, unicode: boolean): number {
  const unit = text.charCodeAt(position);
  return unit >= 0xd800 && unicode ? text.codePointAt(position)! : unit;
}

export function characterBefore(text: string, position: number, unicode: boolean): number {
  return unicode && splitsPair(text, position - 1) ? text.codePointAt(position - 2)! : text.charCodeAt(position - 1);
}

export function widthOf(character: number): number {
  return character > 0xffff ? 2 : 1;
}

export enum Assertion {
  Start,
  End,
  LineStart,
  LineEnd,
  Boundary,
  NoBoundary,
  /** These two are for the `i` flag with `u` or `v`, under which two more letters fold into `\w`. */
  FoldedBoundary,
  NoFoldedBoundary,
}

function endsLine(unit: number): boolean {
  return unit === 0x0a || unit === 0x0d || unit === 0x2028 || unit === 0x2029;
}

const WORD_UNITS = Uint8Array.from({ length: 128 }, (_, unit) => Number(/\w/.test(String.fromCharCode(unit))));
const LONG_S = 0x17f;
const KELVIN_SIGN = 0x212a;

function isWordAt(text: string, position: number, foldsUnicode: boolean): boolean {
  if (position < 0 || position >= text.length) return false;
  const unit = text.charCodeAt(position);
  return unit < 128 ? WORD_UNITS[unit] === 1 : foldsUnicode && (unit === LONG_S || unit === KELVIN_SIGN);
}

export function holds(assertion: Assertion, text: string, position: number): boolean {
  switch (assertion) {
    case Assertion.Start:
      return position === 0;
    case Assertion.End:
      return position === text.length;
    case Assertion.LineStart:
      return position === 0 || endsLine(text.charCodeAt(position - 1));
    case Assertion.LineEnd:
      return position === text.length || endsLine(text.charCodeAt(position));
    default: {
      const foldsUnicode = assertion >= Assertion.FoldedBoundary;
      const isBoundary = isWordAt(text, position - 1, foldsUnicode) !== isWordAt(text, position, foldsUnicode);
      return isBoundary === (assertion === Assertion.Boundary || assertion === Assertion.FoldedBoundary);
    }
  }
}
