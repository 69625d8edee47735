// What a shop's server does for one customer. RHYTHM_ADDRESS and RHYTHM_TOKEN tell it where to connect.
import { Client } from 'rhythm-flow';

const client = new Client();
const customer = 'guest';
const id = `cart-${customer}`;

/** Joins the customer's open cart. With `reuse`, it starts a new one if the last has ended. */
async function ask(name, payload) {
  const cart = await client.start('cart', { customer }, { id, reuse: true });
  try {
    return await cart.request(name, payload);
  } catch (error) {
    // The cart ended between the two calls.
    if (error.type === 'RunEnded' && !error.details.handlerBegan) return ask(name, payload);
    throw error;
  }
}

await ask('add', { sku: 'lamp' });
await ask('add', { sku: 'bulb', quantity: 2 });
console.log('In the cart:', await client.handle(id).query('cart'));

await ask('checkout', { card: 'visa-0002' }).catch((error) => console.log('Refused:', error.message));
console.log('Paid:', await ask('checkout', { card: 'visa-4242' }));
await client.close();
