#!/usr/bin/env node
import { CommanderError } from 'commander';
import { exitStatusOf } from './errors';
import { note } from './output';
import { createProgram } from './program';

function report(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const status = exitStatusOf(error);
  const { message, stack } = error as Error;
  if (status === undefined) note(stack ?? String(error));
  else if (message) note(message);
  return status ?? 1;
}

async function main(): Promise<void> {
  const streams = [process.stdout, process.stderr];
  const flushes = streams.map((stream) => stream.write.bind(stream, ''));
  // A reader that has seen enough, such as `head`, is no failure.
  for (const stream of streams) {
    stream.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code !== 'EPIPE') throw error;
    });
  }
  try {
    await createProgram().parseAsync();
  } catch (error) {
    process.exitCode = report(error);
  }
  // A module of tasks may have left a pool or a timer open.
  await Promise.all(flushes.map((flush) => new Promise((resolve) => flush('utf8', resolve))));
  process.exit();
}

void main();
