/** `TextEncoder` and `TextDecoder`. */
import { BufferObj, TypedArrayObj } from '../vm/bytes';
import { toText } from '../vm/coercion';
import { show } from '../vm/describe';
import type { Machine } from '../vm/machine';
import { get } from '../vm/properties';
import type { Routine } from '../vm/routines';
import { CELL_BYTES, PROPERTY_BYTES } from '../vm/sizes';
import { BrandedObj, Obj, protos, record, Value } from '../vm/values';
import { needsNew, receiver, withConverted, writeField } from './arguments';
import type { ViewFields } from './buffers';
import { defineAccessors, defineConstructor, defineMethods, defineTag } from './define';
import { subclassable } from './subclassing';
import { failWith, wrongArgument } from './web-errors';

const encoder = new TextEncoder();

function newEncoder(vm: Machine): BrandedObj {
  vm.heap.allocate(CELL_BYTES);
  return new BrandedObj('TextEncoder', []);
}

function encode(vm: Machine, self: Value, args: Value[]): Value | Routine {
  receiver(vm, self, 'TextEncoder');
  return withConverted(vm, args, 's', ([input = '']) => {
    const text = input as string;
    vm.spend(40 + (text.length >> 2));
    const length = Buffer.byteLength(text);
    vm.heap.allocate(2 * CELL_BYTES + length);
    const data = new ArrayBuffer(length);
    Buffer.from(data).write(text);
    return new TypedArrayObj('Uint8Array', new BufferObj(data), 0, length);
  });
}

function encodeInto(vm: Machine, self: Value, [text, target]: Value[]): Value {
  receiver(vm, self, 'TextEncoder');
  if (typeof text !== 'string') wrongArgument(vm, 'src', 'a string');
  if (!(target instanceof TypedArrayObj) || target.type !== 'Uint8Array') wrongArgument(vm, 'dest', 'a Uint8Array');
  vm.heap.read(text);
  vm.spend(20 + (text.length >> 2));
  vm.heap.allocate(CELL_BYTES + 2 * PROPERTY_BYTES);
  vm.journal.change(target.buffer);
  const { read, written } = encoder.encodeInto(text, target.elements as Uint8Array);
  return record({ read, written });
}

defineConstructor('TextEncoder', 0, needsNew('TextEncoder'), subclassable('TextEncoder', newEncoder));
defineMethods('TextEncoder', { encode: [0, encode], encodeInto: [2, encodeInto] });
defineAccessors('TextEncoder', { encoding: (vm, self) => (receiver(vm, self, 'TextEncoder'), 'utf-8') });
defineTag(protos.TextEncoder, 'TextEncoder');

/** In the midst of a stream, `rest` holds the bytes of an unfinished character, as Latin-1. */
type DecoderFields = [rest: string, hasBegun: boolean, encoding: string, fatal: boolean, ignoreBOM: boolean];

/** Making a decoder of the host's, or having one fail. */
const DECODER_STEPS = 300;

function* readFlag(vm: Machine, options: Value, name: string): Routine<boolean> {
  if (options == null) return false;
  return options instanceof Obj ? Boolean(yield* get(vm, options, name)) : wrongArgument(vm, 'options', 'an object');
}

function unsupported(vm: Machine, message: string): never {
  return failWith(vm, 'RangeError', message, { code: 'ERR_ENCODING_NOT_SUPPORTED' });
}

function encodingNamed(vm: Machine, label: string): string {
  vm.spend(DECODER_STEPS + label.length);
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return unsupported(vm, `The ${show(label)} encoding is not supported`);
  }
}

function* newDecoder(vm: Machine, [label, options]: Value[]): Routine {
  const encoding = label === undefined ? 'utf-8' : encodingNamed(vm, yield* toText(vm, label));
  const fatal = yield* readFlag(vm, options, 'fatal');
  const fields: DecoderFields = ['', false, encoding, fatal, yield* readFlag(vm, options, 'ignoreBOM')];
  vm.heap.allocate(CELL_BYTES);
  return new BrandedObj('TextDecoder', fields);
}

function bytesOf(vm: Machine, input: Value): Uint8Array {
  if (input === undefined) return new Uint8Array();
  if (input instanceof BufferObj) return new Uint8Array(input.data);
  if (input instanceof TypedArrayObj)
    return new Uint8Array(input.buffer.data, input.byteOffset, input.elements.byteLength);
  if (!(input instanceof BrandedObj) || input.kind !== 'DataView')
    wrongArgument(vm, 'input', 'an ArrayBuffer or a view on one');
  const [buffer, byteOffset, byteLength] = input.fields as ViewFields;
  return new Uint8Array(buffer.data, byteOffset, byteLength);
}

/** How many bytes at the end begin a character of UTF-8, and do not finish it. */
function unfinished(bytes: Uint8Array): number {
  for (let count = 1; count <= Math.min(3, bytes.length); count++) {
    const leadingOnes = Math.clz32(~bytes[bytes.length - count] << 24);
    if (leadingOnes !== 1) return leadingOnes > count && leadingOnes <= 4 ? count : 0;
  }
  return 0;
}

const decoderOf = (vm: Machine, self: Value) => receiver<BrandedObj>(vm, self, 'TextDecoder');

function* decode(vm: Machine, self: Value, [input, options]: Value[]): Routine {
  const decoder = decoderOf(vm, self);
  const isStream = yield* readFlag(vm, options, 'stream');
  const [rest, hasBegun, encoding, fatal, ignoreBOM] = decoder.fields as DecoderFields;
  if (isStream && encoding !== 'utf-8') unsupported(vm, `Only UTF-8 can be decoded as a stream, not ${encoding}`);
  const given = bytesOf(vm, input);
  vm.produce(given.length);
  vm.spend(DECODER_STEPS + given.length);
  const bytes = Buffer.concat([Buffer.from(rest, 'latin1'), given]);
  const end = bytes.length - (isStream ? unfinished(bytes) : 0);
  if (isStream || hasBegun || rest) {
    writeField(vm, decoder, 0, bytes.toString('latin1', end));
    writeField(vm, decoder, 1, isStream && (hasBegun || end > 0));
  }
  try {
    return new TextDecoder(encoding, { fatal, ignoreBOM: ignoreBOM || hasBegun }).decode(bytes.subarray(0, end));
  } catch {
    const code = 'ERR_ENCODING_INVALID_ENCODED_DATA';
    return failWith(vm, 'TypeError', `The encoded data was not valid for encoding ${encoding}`, { code });
  }
}

defineConstructor('TextDecoder', 0, needsNew('TextDecoder'), subclassable('TextDecoder', newDecoder));
defineMethods('TextDecoder', { decode: [0, decode] });
defineAccessors('TextDecoder', {
  encoding: (vm, self) => decoderOf(vm, self).fields[2],
  fatal: (vm, self) => decoderOf(vm, self).fields[3],
  ignoreBOM: (vm, self) => decoderOf(vm, self).fields[4],
});
defineTag(protos.TextDecoder, 'TextDecoder');
