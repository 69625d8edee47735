/** Reports the imports that lead nowhere, each with the chain of imports that leads to it. */
import { spanOf } from '../syntax/checks/walk';
import { printable } from '../syntax/diagnostics';
import { CERTAINTIES, leastCertain } from '../syntax/module/certainty';
import type { Certainty } from '../syntax/module/records';
import type { Graph } from './graph';
import { Module } from './module';

const MOST_REPORTS = 100;
/** Of a longer chain, only the two ends are shown. */
const LONGEST_CHAIN = 16;

/** The most certain way to a module. */
interface Way {
  module: Module;
  certainty: Certainty;
  previous?: Way;
}

function findWays({ main, needed }: Graph): Way[] {
  const ways = new Map<Module, Way>([[main, { module: main, certainty: 'sure' }]]);
  for (const certainty of CERTAINTIES.slice(0, -1)) {
    for (const previous of ways.values()) {
      for (const request of previous.module.script?.requests ?? []) {
        const module = previous.module.moduleAt(request.specifier);
        const isOpen = leastCertain(request.certainty, certainty) === certainty;
        if (module && isOpen && needed.has(module) && !ways.has(module))
          ways.set(module, { module, certainty, previous });
      }
    }
  }
  return [...ways.values()];
}

function describeChain(last: Way, specifier: string): string {
  const chain = [specifier.slice(0, 200)];
  for (let way: Way | undefined = last; way; way = way.previous) chain.push(way.module.path);
  if (chain.length > LONGEST_CHAIN) chain.splice(LONGEST_CHAIN / 2, chain.length - LONGEST_CHAIN, '…');
  return printable(chain.reverse().join(' → '));
}

/** What is sure to be loaded is an error, and what may be is a warning, unless a `try` expects it to fail. */
export function reportFailures(graph: Graph): void {
  const reports = { sure: 0, maybe: 0 };
  for (const way of findWays(graph)) {
    const { script, targets, problems } = way.module;
    for (const request of script?.requests ?? []) {
      const failure = targets.get(request.specifier);
      const certainty = leastCertain(way.certainty, request.certainty);
      if (!failure || failure instanceof Module || request.isOptional) continue;
      if ((certainty !== 'sure' && certainty !== 'maybe') || ++reports[certainty] > MOST_REPORTS) continue;
      const chain = way.previous ? ` The chain of imports: ${describeChain(way, request.specifier)}` : '';
      const [at, { message, hint }] = [spanOf(request.node), failure];
      if (certainty === 'sure') problems.error(at, message + chain, hint);
      else problems.warning(at, `${message} A run that gets here will throw.${chain}`, hint);
    }
  }
}
