// The application's server. It starts a run for each question, and gives the page a token that can only read that run.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { Client } from 'rhythm-flow';

const { PORT = 3000, RHYTHM_PUBLIC_URL = 'http://127.0.0.1:7480' } = process.env;
const page = readFileSync(new URL('index.html', import.meta.url));
const client = new Client();

// A real server first checks who is asking.
async function ask({ question }) {
  const run = await client.start('agent', { question });
  const token = await run.shareToken({ expiresIn: '2 days' });
  return { runUrl: `${RHYTHM_PUBLIC_URL}/v1/runs/${encodeURIComponent(run.id)}`, token };
}

createServer(async (request, response) => {
  const send = (status, type, body) => response.writeHead(status, { 'content-type': type }).end(body);
  if (request.method !== 'POST') return send(200, 'text/html', page);
  // Another site's page cannot send this type unasked.
  if (request.headers['content-type'] !== 'application/json') return send(415, 'text/plain', 'Send JSON.');
  try {
    send(200, 'application/json', JSON.stringify(await ask(await json(request))));
  } catch (error) {
    send(500, 'text/plain', error.message);
  }
}).listen(PORT, '127.0.0.1', () => console.log(`Open http://127.0.0.1:${PORT}`));
