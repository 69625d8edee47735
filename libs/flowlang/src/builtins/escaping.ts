/** The global functions that write a text in ASCII, and read it back: URI coding, `escape` and base64. */
import { fail } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { converting, withConverted } from './arguments';
import { defineGlobals } from './define';
import { transform } from './texts';
import { requireArguments } from './web-errors';

function encoding(encode: (text: string) => string): NativeCode {
  return converting('s', (vm, [text]) => transform(vm, String(text), encode, (part) => encode(part.toWellFormed())));
}

function decoding(decode: (text: string) => string): NativeCode {
  return converting('s', (vm, [text]) => transform(vm, String(text), decode, String));
}

function toBase64(vm: Machine, text: string): string {
  if (/[\u0100-\uffff]/.test(text)) fail(vm, 'InvalidCharacterError', 'Invalid character');
  return Buffer.from(text, 'latin1').toString('base64');
}

function fromBase64(vm: Machine, text: string): string {
  const padded = text.replace(/[\t\n\f\r ]+/g, '');
  const digits = padded.length % 4 === 0 ? padded.replace(/==?$/, '') : padded;
  if (/[^A-Za-z\d+/]/.test(digits)) fail(vm, 'InvalidCharacterError', 'Invalid character');
  if (digits.length % 4 === 1) fail(vm, 'InvalidCharacterError', 'The string to be decoded is not correctly encoded.');
  return Buffer.from(digits, 'base64').toString('latin1');
}

function base64(convert: (vm: Machine, text: string) => string): NativeCode {
  return (vm, _, args) => {
    requireArguments(vm, args, 'input');
    return withConverted(vm, args, 's', ([input = 'undefined']) => {
      const text = input as string;
      vm.produce(Math.ceil((text.length * 4) / 3));
      vm.spend(20 + text.length);
      return convert(vm, text);
    });
  };
}

defineGlobals({
  atob: [1, base64(fromBase64)],
  btoa: [1, base64(toBase64)],
  decodeURI: [1, decoding(decodeURI)],
  decodeURIComponent: [1, decoding(decodeURIComponent)],
  encodeURI: [1, encoding(encodeURI)],
  encodeURIComponent: [1, encoding(encodeURIComponent)],
  escape: [1, converting('s', (vm, [text]) => transform(vm, String(text), escape))],
  unescape: [1, decoding(unescape)],
});
