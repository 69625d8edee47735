import { randomUUID } from 'node:crypto';

let lastTime = 0;
let prefix = '';

/** A UUID that begins with the time, so that new ids land side by side in an index. Built on Node's pooled randomness. */
export function uuidV7(): string {
  const time = Date.now();
  if (time !== lastTime) {
    const hex = time.toString(16).padStart(12, '0');
    lastTime = time;
    prefix = `${hex.slice(0, 8)}-${hex.slice(8)}-7`;
  }
  return prefix + randomUUID().slice(15);
}
