import { complete } from './model.mjs';

export function think({ messages }, { emit, signal, attempt }) {
  // The very first answer breaks off, to show a retry on the page.
  const hangUp = messages.length === 1 && attempt === 1;
  // So that the page hears of this attempt even if the model only calls a tool.
  emit({ type: 'token', text: '' });
  return complete(messages, { onToken: (text) => emit({ type: 'token', text }), signal, hangUp });
}

export function findOrder({ id }) {
  return { id, item: 'lamp', cents: 4900 };
}

export function refund({ id, cents }) {
  return { id, refunded: cents };
}
