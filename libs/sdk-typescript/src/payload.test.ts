import { NonRetryableError } from './errors';
import { describeError, encodePayload } from './payload';

test.each([
  [undefined, ''],
  [null, 'null'],
  [{ z: 1, a: {}, n: null, u: undefined }, '{"z":1,"a":{},"n":null}'],
  ['a\u0000b\ud800', '"a\\u0000b\\ud800"'],
  [{ at: new Date(0), none: null }, '{"at":"1970-01-01T00:00:00.000Z","none":null}'],
  [{ why: new RangeError('no') }, '{"why":{"type":"RangeError","message":"no"}}'],
])('encodes %p', (value, json) => {
  expect(encodePayload(value, 'inputs')).toBe(json);
});

const cycle = { self: {} };
cycle.self = cycle;

test.each([
  [{ lines: [{ id: 1n }] }, 'inputs.lines[0].id, which is a BigInt'],
  [{ total: NaN }, 'inputs.total, which is NaN'],
  [[new Map([[1, 2]])], 'inputs[0], which is a Map'],
  [{ tags: new Set('a') }, 'inputs.tags, which is a Set'],
  [{ user: Promise.resolve() }, 'inputs.user, which is a promise; is an await missing?'],
  [() => {}, 'inputs, which is a function'],
  [cycle, 'inputs: Converting circular structure'],
])('refuses what JSON would lose: %#', (value, message) => {
  expect(() => encodePayload(value, 'inputs')).toThrow(`JSON cannot hold ${message}`);
});

class Declined extends Error {}
class SoldOut extends NonRetryableError {}

test.each([
  [new TypeError('x'), { type: 'TypeError', message: 'x' }],
  [new Declined('x'), { type: 'Declined', message: 'x' }],
  [new SoldOut('x'), { type: 'SoldOut', message: 'x' }],
  [new NonRetryableError('x', { type: 'T', details: { id: 1n } }), { type: 'T', message: 'x', details: { id: '1' } }],
  [
    new Error('x', { cause: new Declined('y') }),
    { type: 'Error', message: 'x', cause: { type: 'Declined', message: 'y' } },
  ],
  [Object.assign(new Error('x'), { details: cycle }), { type: 'Error', message: 'x' }],
  [{ status: 503 }, { type: 'Error', message: '{"status":503}' }],
  ['text', { type: 'Error', message: 'text' }],
  [undefined, { type: 'Error', message: 'undefined' }],
])('describes what was thrown: %#', (thrown, data) => {
  expect(describeError(thrown)).toEqual(data);
});
