import { ProgressQueue } from './progress';

let queue: ProgressQueue;
beforeEach(() => (queue = new ProgressQueue({ id: 'a', token: 1 })));

test('a report that is under way stays as it is, and holds the next one back', () => {
  queue.addChunk('1');
  expect(queue.takeNext()).toMatchObject({ number: 1, chunks: ['1'] });
  queue.addCheckpoint('"early"');
  queue.addChunk('2');
  queue.addCheckpoint('"late"');
  expect(queue.takeNext()).toBeUndefined();
  expect(queue.takeAgain()).toMatchObject({ number: 1, chunks: ['1'], checkpoint: '' });
  queue.acknowledge(1);
  queue.acknowledge(1);
  expect(queue.takeNext()).toMatchObject({ number: 2, chunks: ['2'], checkpoint: '"late"' });
});

test('past 64 MiB a chunk is refused, until some are saved', () => {
  const chunk = '1'.repeat(2 ** 20 - 32);
  for (let n = 0; n < 64; n++) queue.addChunk(chunk);
  expect(() => queue.addChunk('1')).toThrow(expect.objectContaining({ name: 'StreamBufferFull' }));
  queue.acknowledge(queue.takeNext()!.number);
  queue.addChunk(chunk);
  expect(() => queue.addCheckpoint('1')).toThrow('more than 67108864 bytes');
});
