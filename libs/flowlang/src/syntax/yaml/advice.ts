/** Words for the mistakes that are peculiar to YAML flows, most of them habits from other engines. */
import { nearestName } from '#common';
import { quote } from '../diagnostics';

const table = (rows: [names: string, text: string][]) =>
  new Map(rows.flatMap(([names, text]) => names.split(' ').map((name) => [name, text] as const)));

const OUR_KEYS = table([
  ['jobs tasks dag', 'steps'],
  ['outputs result', 'output'],
  ['uses run template activity', 'task'],
  ['depends dependencies dependsOn depends_on after', 'needs'],
  ['args arguments input inputs parameters', 'with'],
  ['when condition', 'if'],
  ['withItems withParam matrix strategy for_each', 'forEach'],
  ['retries retryStrategy retryPolicy', 'retry'],
  ['timeout-minutes activeDeadlineSeconds', 'timeout'],
  ['scheduleToCloseTimeout', 'totalTimeout'],
  ['parallelism max-parallel', 'concurrency'],
  ['runs-on taskQueue', 'queue'],
  ['name', 'description'],
]);

const CATCH = 'A step that fails ends the run. To catch an error, call a .flow file as a `workflow` step.';

const KEY_HINTS = table([
  ['continue-on-error continueOn onExit catch', CATCH],
  ['on schedule cron', 'A run is started by a client, or by `rhythm cron`.'],
]);

export const NAME_HINTS = table([
  ['needs jobs tasks', 'The result of a step is steps.id.'],
  ['secrets env vars', 'Pass the value in Inputs, or read it in a task.'],
  ['matrix', 'The current item of `forEach` is `item`.'],
  ['always success failure cancelled', CATCH],
  ['toJSON toJson', 'Write JSON.stringify(value).'],
  ['fromJSON fromJson', 'Write JSON.parse(text).'],
  ['contains startsWith endsWith join', 'Call a method of the value, such as list.includes(item).'],
  ['yes no on off', 'Write true or false.'],
]);

export function suggest(name: string, known: string[], otherwise: string): string {
  const nearest = nearestName(name, known);
  return nearest ? `Did you mean ${quote(nearest)}?` : `${otherwise} ${known.slice(0, 20).map(quote).join(', ')}.`;
}

export function suggestKey(name: string, known: string[]): string {
  const ours = OUR_KEYS.get(name);
  return KEY_HINTS.get(name) ?? suggest(ours && known.includes(ours) ? ours : name, known, 'It takes');
}

/** The checks of the language speak of the calls that steps are written as, which the author never sees. */
export function inYamlTerms(message: string, hint?: string): [message: string, hint?: string] {
  return [
    message
      .replace(/^(Task\.run|Workflow\.run|Signal\.when|Timer\.sleep): /, '')
      .replace(/^Argument 1 of (Task|Workflow|Signal)\.\w+/, (_, kind: string) => `The ${kind.toLowerCase()}'s name`),
    hint?.startsWith('Declare it with') ? 'An expression sees `Inputs`, `steps` and, with `forEach`, `item`.' : hint,
  ];
}
