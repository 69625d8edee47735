import { NonRetryableError } from 'rhythm-flow';

const PRICES = new Map([
  ['lamp', 4900],
  ['bulb', 300],
]);

export function price({ sku }) {
  if (!PRICES.has(sku)) throw new NonRetryableError(`We do not sell "${sku}".`, { type: 'UnknownProduct' });
  return PRICES.get(sku);
}

// A task's id is the same in every attempt: give it to the payment provider as the idempotency key.
export function charge({ card, cents }, { id }) {
  if (card.endsWith('0002')) throw new NonRetryableError('The card was declined.', { type: 'CardDeclined' });
  return { payment: id, cents };
}
