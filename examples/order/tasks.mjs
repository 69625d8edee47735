// Stand-ins for a shop's own systems. A task may run twice, so real ones pass `id` on as their idempotency key.
import { NonRetryableError } from 'rhythm-flow';

const PRICES = { kettle: 3900, mug: 850 };

export function reserve({ sku, quantity }) {
  if (!Object.hasOwn(PRICES, sku)) throw new NonRetryableError(`We sell no ${sku}.`, { type: 'UnknownProduct' });
  return { sku, quantity, cents: PRICES[sku] * quantity };
}

export function release({ sku }) {
  return { released: sku };
}

export function charge({ card, cents }, { id }) {
  if (card.endsWith('0002')) throw new NonRetryableError(`${card} has insufficient funds.`, { type: 'CardDeclined' });
  return { card, cents, reference: id };
}

export function refund({ cents }) {
  return { refunded: cents };
}

export function bookCourier({ parcels }) {
  return { tracking: `TRACK-${parcels}-4711` };
}

export function email({ to }) {
  return { sent: to };
}
