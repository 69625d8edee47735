/** `id` is the same in every attempt and new each month, which makes it the payment's idempotency key. */
export function charge({ cents }, { id }) {
  return { cents, reference: id };
}

export function email({ to, text }) {
  console.log(`To ${to}: ${text}`);
}
