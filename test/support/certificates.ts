import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Paths of PEM files. */
export interface Identity {
  cert: string;
  key: string;
}

/** A throwaway certificate authority. */
export function createAuthority() {
  const folder = mkdtempSync(join(tmpdir(), 'rhythm-certificates-'));
  chmodSync(folder, 0o755);
  const create = (name: string, ...flags: string[]): Identity => {
    const [cert, key] = ['crt', 'key'].map((extension) => join(folder, `${name}.${extension}`));
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'.split(' ');
    execFileSync('openssl', [...request, '-subj', `/CN=${name}`, '-out', cert, '-keyout', key, ...flags], {
      stdio: 'pipe',
    });
    return { cert, key };
  };
  const root = create('authority');
  return {
    ca: root.cert,
    issue: (name: string, names = 'DNS:localhost,IP:127.0.0.1') =>
      create(
        name,
        ...['-CA', root.cert, '-CAkey', root.key],
        ...['-addext', `subjectAltName=${names}`, '-addext', 'basicConstraints=critical,CA:FALSE'],
      ),
    remove: () => rmSync(folder, { recursive: true }),
  };
}
