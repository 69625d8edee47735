/* eslint-disable @typescript-eslint/no-require-imports */
import { Argument, Command, InvalidArgumentError } from 'commander';
import { ownManifest } from './installation';
import { SERVICE_NAMES } from './server/names';

// Each command loads only its own code, so that it starts quickly and a service's process stays small.
const load = {
  check: (): typeof import('./commands/check') => require('./commands/check'),
  cron: (): typeof import('./commands/cron') => require('./commands/cron'),
  deploy: (): typeof import('./commands/deploy') => require('./commands/deploy'),
  dev: (): typeof import('./commands/dev') => require('./commands/dev'),
  executions: (): typeof import('./commands/executions') => require('./commands/executions'),
  init: (): typeof import('./commands/init') => require('./commands/init'),
  messages: (): typeof import('./commands/messages') => require('./commands/messages'),
  migrate: (): typeof import('./commands/migrate') => require('./commands/migrate'),
  run: (): typeof import('./commands/run') => require('./commands/run'),
  serve: (): typeof import('./commands/serve') => require('./commands/serve'),
  show: (): typeof import('./commands/show') => require('./commands/show'),
  start: (): typeof import('./commands/start') => require('./commands/start'),
};

const JSON_FORMS = 'JSON, @FILE, or - for standard input';
const TASKS = 'a JavaScript or TypeScript module; each function that it exports is a task';

const collect = (value: string, earlier: string[] = []) => [...earlier, value];

function integer(text: string): number {
  if (/^[+-]?\d+$/.test(text.trim())) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

const attempts = (text: string) => (/^inf(inity)?$/i.test(text.trim()) ? Infinity : integer(text));

/** A command that talks to the gateway. */
function remote(parent: Command, usage: string, description: string): Command {
  return parent
    .command(usage)
    .description(description)
    .option('--address <host:port>', 'the gateway (default: RHYTHM_ADDRESS, else 127.0.0.1:7400)')
    .option('--json', 'print JSON, for scripts');
}

function withExecutionFlags(command: Command): Command {
  return command
    .option('--input <json>', `the inputs: ${JSON_FORMS}`)
    .option('--queue <name>', 'the queue of its tasks')
    .option('--version <hash>', 'a deployed version, or its first 4 or more characters (default: the latest)')
    .option('--timeout <duration>', 'for a whole run, or one attempt of a task')
    .option('--priority <number>', 'higher goes first', integer)
    .option('--concurrency <key=limit>', 'at most this many with the key at once')
    .option('--attempts <number>', 'for a task: how often to try it, or Infinity', attempts)
    .option('--total-timeout <duration>', 'for a task: bounds the wait for a worker and all attempts')
    .option('--rate-limit <key=limit/per>', 'for a task: such as mail=10/1s');
}

function withStartFlags(command: Command): Command {
  return withExecutionFlags(command)
    .option('--task', 'the name is that of a task')
    .option('--id <id>', 'makes the command safe to repeat (default: a new UUID)')
    .option('--reuse', 'start a new run with this --id if the one that has it has ended')
    .option('--idempotency-key <key>', 'with --reuse, makes the command safe to repeat: one run is started for each')
    .option('--label <name=value>', 'for finding it in lists; may be repeated', collect)
    .option('--wait', 'wait for the output, and print that in place of the id');
}

function addLocalCommands(program: Command): void {
  program.commandsGroup('Develop:');
  program
    .command('init [dir]')
    .description('set up a project with sample flows, their tests and editor support')
    .action((dir = '.') => load.init().init(dir));
  program
    .command('run <file>')
    .description('run one flow on a throwaway stack, and print its output')
    .option('--input <json>', `the inputs: ${JSON_FORMS}`)
    .option('--tasks <module>', TASKS)
    .option('--signal <name[=json]>', 'send the run a signal as it starts; may be repeated', collect)
    .action((file, flags) => load.run().run(file, flags));
  program
    .command('dev [dir]')
    .description('run all services, and deploy the flows in a folder on each save')
    .option('--tasks <module>', TASKS)
    .action((dir = '.', flags) => load.dev().dev(dir, flags));
  program
    .command('check <paths...>')
    .description('report the problems of flow files, or of those in folders')
    .option('--json', 'print JSON, for scripts and editors')
    .option('--strict', 'fail on warnings too')
    .action((paths, flags) => load.check().check(paths, flags));

  program.commandsGroup('Operate:');
  program
    .command('serve')
    .description('run services on the Postgres at DATABASE_URL')
    .addArgument(new Argument('<services...>').choices([...SERVICE_NAMES, 'all']))
    .action((names) => load.serve().serve(names));
  program
    .command('migrate')
    .description('bring the schema at DATABASE_URL up to date')
    .option('--dry-run', 'list what would be applied, and change nothing')
    .action((flags) => load.migrate().migrate(flags));
}

function addExecutionCommands(program: Command): void {
  program.commandsGroup('Through the gateway:');
  remote(program, 'deploy <paths...>', 'deploy flow files, or those in folders').action((paths, flags) =>
    load.deploy().deploy(paths, flags),
  );
  withStartFlags(remote(program, 'start <name>', 'start a run or a task, and print its id'))
    .option('--signal <name[=json]>', 'signal the run with this --id, starting it if need be', collect)
    .action((name, flags) => load.start().start(name, flags));
  withStartFlags(remote(program, 'schedule <name>', 'start a run or a task later, and print its id'))
    .option('--at <time>', 'ISO 8601; in UTC unless it has a zone')
    .option('--in <duration>', 'such as 90s or "2 days"')
    .action((name, flags) => load.start().schedule(name, flags));
  remote(program, 'signal <id> <name>', 'send a signal to a run')
    .argument('[payload]', JSON_FORMS)
    .option('--idempotency-key <key>', 'makes the command safe to repeat: a run records one signal for each')
    .action((id, name, payload, flags) => load.executions().signal(id, name, payload, flags));
  remote(program, 'result <id>', 'wait for a run or task, and print its output')
    .option('--timeout <duration>', 'give up waiting after this long')
    .action((id, flags) => load.executions().result(id, flags));
  remote(program, 'list', 'list runs and tasks, newest first')
    .option('--status <statuses>', 'any of pending, running, suspended, completed, failed, cancelled', collect)
    .option('--type <type>', 'workflow or task')
    .option('--name <name>', 'of the workflow or task')
    .option('--queue <name>', 'on this queue')
    .option('--parent <id>', 'the tasks and children of this run')
    .option('--label <name=value>', 'with this label; may be repeated', collect)
    .option('--since <time>', 'created from this time, or this long ago, such as 2h')
    .option('--until <time>', 'created before this time, or this long ago')
    .option('--limit <number>', 'from 1 to 1000 (default: 50)', integer)
    .option('--cursor <cursor>', 'from the page before')
    .action((flags) => load.executions().list(flags));
  remote(program, 'show <id>', 'show where a run stands: its lines, variables, obstacles and timeline')
    .option('--follow', 'go on printing what happens, until it has finished')
    .option('--all', 'leave out no line, entry or part of a value')
    .action((id, flags) => load.show().show(id, flags));

  const control = (action: 'cancel' | 'terminate' | 'pause' | 'resume' | 'retry', description: string) =>
    remote(program, `${action} <id>`, description).action((id, flags) => load.executions().control(action, id, flags));
  for (const command of [
    control('cancel', 'cancel a run or task, and let it clean up'),
    control('terminate', 'end a run without running any more of it'),
  ]) {
    command.option('--cascade', 'its children too').option('--reason <text>', 'kept in the timeline');
  }
  control('pause', 'hold a run where it is');
  control('resume', 'let a paused run go on');
  control('retry', 'take a failed run back to the await that failed');
}

function addMessageCommands(program: Command): void {
  remote(program, 'request <id> <name>', "have a run's handler answer a request, and print its result")
    .argument('[payload]', JSON_FORMS)
    .option('--idempotency-key <key>', 'makes the command safe to repeat: the handler runs once for each')
    .option('--timeout <duration>', 'give up waiting after this long; the handler may still run')
    .action((id, name, payload, flags) => load.messages().request(id, name, payload, flags));
  remote(program, 'query <id> <name>', "call a run's query handler, and print its result")
    .argument('[args]', JSON_FORMS)
    .action((id, name, args, flags) => load.messages().query(id, name, args, flags));
  remote(program, 'stream <id>', 'print what a run and its tasks emit, until it has ended')
    .option('--after <cursor>', 'begin after this chunk; --json prints the cursors')
    .action((id, flags) => load.messages().stream(id, flags));
  remote(program, 'share <id>', "print a token that may read only this run's status, result and stream")
    .option('--expires-in <duration>', 'how long it lasts (default: 1h)')
    .action((id, flags) => load.messages().share(id, flags));
}

function addCronCommands(program: Command): void {
  const cron = program.command('cron').description('start runs or tasks on a schedule');
  const withSettings = (command: Command) =>
    withExecutionFlags(command)
      .option('--workflow <name>', 'the workflow to start')
      .option('--task <name>', 'or the task to start')
      .option('--timezone <zone>', 'an IANA name (default: UTC)')
      .option('--overlap <policy>', 'while an earlier one is unfinished: skip (default), queue or allow')
      .option('--missed <policy>', 'ticks to make up for after downtime: latest (default), all or none');
  withSettings(remote(cron, 'create <name> <pattern>', 'create a schedule, or replace the one with this name')).action(
    (name, pattern, flags) => load.cron().create(name, pattern, flags),
  );
  withSettings(remote(cron, 'update <name>', 'change the settings that are given'))
    .option('--pattern <pattern>', 'such as "0 9 * * MON" or @daily')
    .action((name, flags) => load.cron().update(name, flags));
  remote(cron, 'list', 'list the schedules').action((flags) => load.cron().list(flags));
  remote(cron, 'pause <name>', 'skip its ticks').action((name, flags) => load.cron().setState('pause', name, flags));
  remote(cron, 'resume <name>', 'tick again').action((name, flags) => load.cron().setState('resume', name, flags));
  remote(cron, 'trigger <name>', 'start it now, and print the id').action((name, flags) =>
    load.cron().trigger(name, flags),
  );
  remote(cron, 'delete <name>', 'delete a schedule').action((name, flags) => load.cron().remove(name, flags));
}

export function createProgram(): Command {
  const program = new Command('rhythm')
    .description('Durable workflows on Postgres.')
    .version(ownManifest().version)
    .enablePositionalOptions()
    .exitOverride();
  addLocalCommands(program);
  addExecutionCommands(program);
  addMessageCommands(program);
  addCronCommands(program);
  return program;
}
