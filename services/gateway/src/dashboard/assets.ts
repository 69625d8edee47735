import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { findRootWith } from '#installation';
import { type HttpRoute, ServiceError } from '#service';

const HTML = 'text/html; charset=utf-8';

type Asset = [path: string, file: string, type: string];

/** Every page is the same document, which reads its own address. */
const PAGES = ['/', '/run', '/workflows', '/queues', '/schedules'];
const FILES: Asset[] = [
  ...PAGES.map((path): Asset => [path, 'index.html', HTML]),
  ['/main.js', 'main.js', 'text/javascript; charset=utf-8'],
  ['/main.css', 'main.css', 'text/css; charset=utf-8'],
  ['/icon.svg', 'icon.svg', 'image/svg+xml'],
];

const POLICY = [
  "default-src 'none'",
  ...['script-src', 'style-src', 'img-src', 'connect-src'].map((kind) => `${kind} 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors'].map((kind) => `${kind} 'none'`),
].join('; ');

function findFolder(): string {
  const root = findRootWith('dist/dashboard');
  if (!root) throw new ServiceError('NOT_FOUND', 'The dashboard has not been built: run "make build".');
  return join(root, 'dist/dashboard');
}

export function assetRoutes(): HttpRoute[] {
  let folder: string | undefined;
  return FILES.map(([path, file, type]) => ({
    method: 'GET',
    path,
    role: 'read-only',
    async handle({ reply }) {
      const body = await readFile(join((folder ??= findFolder()), file));
      reply.headers({
        'content-type': type,
        'content-security-policy': POLICY,
        'referrer-policy': 'same-origin',
        'cache-control': 'no-cache',
      });
      return body;
    },
  }));
}
