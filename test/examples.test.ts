import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Launched, MAIN, ROOT } from './support/cli';

const commands = readFileSync(join(ROOT, 'examples/README.md'), 'utf8');

test('the demo takes an order through a crash of all services', async () => {
  const { status, stdout, stderr } = await new Launched(process.execPath, ['examples/demo.mjs']).exited;
  expect({ status, stderr }).toMatchObject({ status: 0 });
  expect(stdout.match(/[✓✗] \w+/g).join()).toBe('✓ reserve,✓ reserve,✗ charge,✓ charge,✓ bookCourier,✓ email');
  expect(JSON.parse(stdout.slice(stdout.lastIndexOf('\n{')))).toMatchObject({ paidWith: 'amex-1005' });
});

test.concurrent.each([
  ['order', { packedBy: 'station 7' }],
  ['approval', { status: 'approved' }],
  ['saga', { car: { reference: expect.stringMatching(/\/car$/) } }],
  ['subscription', { ended: 'cancelled', monthsPaid: 1 }],
  ['batch', { thumbnails: { 'd.jpg': 'thumbnails/d.jpg' } }],
])('the command for the %s example runs it', async (folder, output) => {
  const [, args] = new RegExp(`^npx rhythm (run examples/${folder}/.*)`, 'm').exec(commands);
  const { status, stdout, stderr } = await new Launched('sh', ['-c', `"$0" ${args}`, MAIN]).exited;
  expect({ status, stderr }).toMatchObject({ status: 0 });
  expect(JSON.parse(stdout)).toMatchObject(output);
});
