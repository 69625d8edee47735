/** The VM under an embedder that has no tasks, timers or snapshots: only `Inputs.ask()`, which returns a promise. */
import { DEFAULT_LIMITS } from '#common';
import '../builtins';
import { compile } from '../compile';
import { loadProgram } from '../compiler/program';
import type { Embedder } from './embedder';
import { execute, startMain } from './execution';
import { defineLayout, UNREAD } from './layouts';
import { Machine } from './machine';
import { PromiseObj, PromiseWatcher } from './promise-cells';
import { newPromise, settle } from './promises';
import { native } from './realm';
import { newExecutable } from './translator';
import { Cell, Obj } from './values';

class Question extends Cell {
  constructor(public promise: PromiseObj) {
    super();
  }
}

defineLayout(
  Question,
  () => new Question(UNREAD),
  (question, io) => void (question.promise = io.cell(question.promise, PromiseObj)),
);

let starts = 0;

function start(source: string) {
  const questions: Question[] = [];
  const logs: string[] = [];
  const embedder = {
    limits: DEFAULT_LIMITS,
    sourceName: 'quiz',
    inputs: '{}',
    roots: new Set<Cell>(),
    externalBytes: 0,
    now: () => 1000,
    random: () => 0.25,
    uuid: () => 'id',
    log: (level, message) => void logs.push(`${level} ${message}`),
    interruption: () => 'interrupted',
  } satisfies Embedder;
  const vm = new Machine(newExecutable(loadProgram(compile({ name: 'quiz', source }).program!)), embedder);
  const ask = native(`%ask${starts++}`, 0, () => {
    const question = new Question(newPromise(vm));
    questions.push(question);
    embedder.roots.add(question);
    return question.promise;
  });
  (vm.inputs.value as Obj).put('ask', ask);
  startMain(vm);
  execute(vm, Infinity);
  const answer = (index: number, value: string) => {
    settle(vm, questions[index].promise, true, value);
    execute(vm, Infinity);
  };
  return { vm, embedder, questions, logs, answer };
}

test('a program waits for its embedder, and takes its name, clock, randomness and log from it', () => {
  const { logs, answer } = start(`console.warn(await Inputs.ask(), Date.now(), Math.random(), crypto.randomUUID())
    console.log(new Error("e").stack)`);
  expect(logs).toEqual([]);
  answer(0, 'yes');
  expect(logs).toEqual(['warn yes 1000 0.25 id', expect.stringMatching(/^info Error: e\n +at quiz:2:/)]);
});

test('what only the embedder holds counts as memory', () => {
  const { vm, embedder } = start(`{ const text = "x".repeat(50_000); Inputs.ask().then(() => text) }
    await new Promise(() => {})`);
  expect(vm.heap.isSmallerThan(50_000)).toBe(false);
  embedder.roots.clear();
  expect(vm.heap.isSmallerThan(50_000)).toBe(true);
  embedder.externalBytes = 50_000;
  expect(vm.heap.isSmallerThan(50_000)).toBe(false);
});

test('an interrupted await throws what the embedder says, and the next one does not', () => {
  const { vm, logs, answer } = start(`try { await Inputs.ask() } catch (error) { console.log(error) }
    console.log(await Inputs.ask())`);
  vm.waitingFrames()[0].interrupted = true;
  answer(0, 'lost');
  answer(1, 'kept');
  expect(logs).toEqual(['info interrupted', 'info kept']);
});

test('a watcher hears once of each promise that changes, unless it was stopped', () => {
  const { questions, answer } = start('const late = Inputs.ask(); await Inputs.ask(); await late');
  const [onChange, onStopped] = [jest.fn(), jest.fn()];
  new PromiseWatcher([questions[0].promise], onChange);
  new PromiseWatcher([questions[0].promise], onStopped).stop();
  answer(1, 'makes the flow await the other');
  expect(onChange).toHaveBeenCalledTimes(1);
  answer(0, 'settles it');
  expect(onChange).toHaveBeenCalledTimes(1);
  expect(onStopped).not.toHaveBeenCalled();
});
