import { TypedArrayObj } from '../vm/bytes';
import { show } from '../vm/describe';
import { fail } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { Value } from '../vm/values';
import { defineMembers } from './define';

function randomUUID(vm: Machine): string {
  vm.produce(36);
  vm.spend(10);
  return vm.embedder.uuid();
}

const MOST_BYTES = 65_536;
const BYTES_PER_UUID = 15;

/** All of a UUID's digits but the two that hold its version and variant. */
function randomDigits(uuid: string): string {
  return (uuid.slice(0, 14) + uuid.slice(15, 19) + uuid.slice(20)).replaceAll('-', '');
}

function getRandomValues(vm: Machine, _: Value, [array]: Value[]): Value {
  if (!(array instanceof TypedArrayObj) || array.type.startsWith('Float')) {
    fail(vm, 'TypeMismatchError', `crypto.getRandomValues takes a typed array of integers, not ${show(array)}`);
  }
  const { byteLength } = array.elements;
  if (byteLength > MOST_BYTES)
    fail(vm, 'QuotaExceededError', `crypto.getRandomValues fills at most ${MOST_BYTES} bytes`);
  vm.spend(40 + 3 * byteLength);
  vm.journal.change(array.buffer);
  const bytes = Buffer.from(array.buffer.data, array.byteOffset, byteLength);
  for (let at = 0; at < byteLength; at += BYTES_PER_UUID) bytes.write(randomDigits(vm.embedder.uuid()), at, 'hex');
  return array;
}

defineMembers('crypto', { getRandomValues: [1, getRandomValues], randomUUID: [0, randomUUID] });
