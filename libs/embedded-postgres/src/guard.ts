import { spawn } from 'node:child_process';
import type { Account } from './account';

/**
 * Runs a program until it ends or its standard input closes. The kernel closes that pipe however this process dies,
 * SIGKILL included. A line on it names the signal to send; the default is Postgres's fast shutdown.
 */
const SUPERVISE = `
exec 3<&0
"$@" </dev/null 3<&- &
child=$!
{ read -r signal <&3; kill -s "\${signal:-INT}" "$child"; } >/dev/null 2>&1 &
watcher=$!
wait "$child"
status=$?
kill "$watcher" 2>/dev/null
exit "$status"`;

/** Removes the folder when asked, or when this process has died and the server has ended. */
const SWEEP = `
read -r asked
tries=0
while [ -z "$asked" ] && [ -e "$2/postmaster.pid" ] && [ "$tries" -lt 100 ]; do sleep 0.1; tries=$((tries + 1)); done
rm -rf "$1" || { sleep 2; rm -rf "$1"; }`;

export interface Guarded {
  exited: Promise<number | null>;
  running(): boolean;
  /** The end of what it wrote. */
  output(): string;
  stop(signal?: 'INT' | 'QUIT'): Promise<void>;
}

function runShell(script: string, args: string[], account: Account): Guarded {
  // In a session of its own, so that Ctrl-C reaches the services first, and they still have a database to stop on.
  const child = spawn('/bin/sh', ['-c', script, 'rhythm-postgres', ...args], {
    ...account,
    cwd: '/',
    detached: true,
    env: { PATH: process.env.PATH, LC_ALL: 'C', TZ: 'UTC' },
    stdio: ['pipe', 'ignore', 'pipe'],
  });
  let output = '';
  let running = true;
  child.stderr.setEncoding('utf8').on('data', (text: string) => (output = (output + text).slice(-4000)));
  child.stdin.on('error', () => {});
  const exited = new Promise<number | null>((resolve) => {
    child.on('close', resolve).on('error', (error) => {
      output += error.message;
      resolve(null);
    });
  }).finally(() => (running = false));
  return {
    exited,
    running: () => running,
    output: () => output,
    async stop(signal = 'INT') {
      if (!child.stdin.writableEnded) child.stdin.end(`${signal}\n`);
      await exited;
    },
  };
}

/** Starts a program that does not outlive this process. */
export const runGuarded = (command: string[], account: Account): Guarded => runShell(SUPERVISE, command, account);

/** Removes `folder` on `stop`, or when this process dies. */
export const removeLater = (folder: string, cluster: string): Guarded => runShell(SWEEP, [folder, cluster], {});
