import { createServer } from 'node:net';

const SLICE = 1000;
let next = Math.floor(Math.random() * SLICE);

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().on('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

/**
 * A port that stays free while its server restarts: it lies below those that the system hands out by itself, in a
 * range that no other test process of this run uses.
 */
export async function freePort(): Promise<number> {
  const first = 11_000 + (Number(process.env.JEST_WORKER_ID ?? 0) % 20) * SLICE;
  for (;;) {
    const port = first + (next++ % SLICE);
    if (await isFree(port)) return port;
  }
}
