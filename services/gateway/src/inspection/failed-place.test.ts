import { failedPlaceOf } from './failed-place';

const FILES = ['lib/order', 'lib/a (old).js', 'node_modules/p/index.js'];

test.each([
  [['order:3:1'], { line: 3 }],
  [['pay (lib/order:7:2)', 'order:3:1'], { line: 7, file: 'lib/order' }],
  [['lib/a (old).js:2:2'], { line: 2, file: 'lib/a (old).js' }],
  [['parse (node_modules/p/index.js:90:1)', 'main (order:4:1)'], { line: 4 }],
  [['a (node_modules/p/index.js:9:1)', 'node_modules/p/index.js:1:1'], { line: 9, file: 'node_modules/p/index.js' }],
  // A message may hold the stack of a task.
  [['lib/order:1:1', 'charge (/app/worker.js:8:1)', 'order:3:1'], { line: 3 }],
  [[], undefined],
])('the frames %j', (frames, place) => {
  const stack = ['Error: No', ...frames.map((frame) => `    at ${frame}`)].join('\n');
  expect(failedPlaceOf({ name: 'order', output: JSON.stringify({ stack }) }, FILES)).toEqual(place);
});
