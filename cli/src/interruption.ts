import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** npm and make pass on a Ctrl-C that the terminal has sent to this process too. */
const ECHO_MS = 500;

export const exitStatusFor = (signal: NodeJS.Signals) => 128 + constants.signals[signal];

/** Resolves at the first request to stop. A second one ends the process at once. */
export function interruption(): Promise<NodeJS.Signals> {
  let firstAt: number | undefined;
  return new Promise((resolve) => {
    for (const signal of SIGNALS) {
      process.on(signal, () => {
        firstAt ??= performance.now();
        if (performance.now() - firstAt > ECHO_MS) process.exit(exitStatusFor(signal));
        resolve(signal);
      });
    }
  });
}
