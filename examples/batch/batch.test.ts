import { readFileSync } from 'node:fs';
import { testFlow } from 'rhythm-flow/testing';
import * as tasks from './tasks.mjs';

const read = (file) => readFileSync(`${__dirname}/${file}`, 'utf8');

test('works on three files at a time, and reports the one that fails', async () => {
  let running = 0;
  let most = 0;
  async function thumbnail(args, { sleep }) {
    most = Math.max(most, ++running);
    await sleep('1m');
    running--;
    return tasks.thumbnail(args);
  }
  const { output, elapsed } = await testFlow({
    source: read('batch.flow'),
    inputs: JSON.parse(read('batch.json')),
    tasks: { thumbnail },
  });
  expect(Object.keys(output.thumbnails)).toEqual(['a.jpg', 'b.png', 'c.jpg', 'd.jpg']);
  expect(output.failures).toEqual({ 'notes.txt': 'notes.txt is not an image.' });
  expect([most, elapsed]).toEqual([3, 120_000]);
});
