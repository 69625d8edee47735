// testFlow needs no database, and its clock is virtual: three days take no time.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { testFlow } from 'rhythm-flow/testing';
import * as tasks from './tasks.mjs';

// Given a path, testFlow also reads the files and packages that the flow imports.
const flow = (file) => new URL(`flows/${file}`, import.meta.url);

test('hello greets by name', async () => {
  const { output } = await testFlow({ path: flow('hello.flow'), inputs: { name: 'Rhythm' }, tasks });
  assert.deepEqual(output, { greeting: 'Hello, Rhythm!' });
});

test('an approval counts within three days, and no later', async () => {
  const approveAfter = (after) =>
    testFlow({
      path: flow('approval.flow.ts'),
      inputs: { name: 'guest' },
      tasks,
      signals: [{ name: 'approve', payload: { by: 'desk' }, after }],
    });
  assert.deepEqual((await approveAfter('2 days')).output, { approvedBy: 'desk', greeting: 'Hello, guest!' });
  assert.deepEqual((await approveAfter('4 days')).output, { expired: true });
});

test('everyone is greeted', async () => {
  const inputs = { names: ['sun', 'moon'] };
  const { output } = await testFlow({ path: flow('everyone.flow.yaml'), inputs, tasks });
  assert.equal(output, 'Hello, sun! Hello, moon!');
});
