import { DEFAULT_LIMITS } from '#common';
import { begun, database } from '../test/step-rig';
import { Clock } from './clock';
import { Programs } from './programs';
import { queryAnswerer } from './queries';
import { createStepContext } from './step-context';

test("endless queries hold up no other run's, and end when their callers go", async () => {
  const source = `Workflow.onQuery('spin', () => { for (;;); }); Workflow.onQuery('one', () => 1); await Signal.when('never')`;
  const [flooded, other] = [await begun(source), await begun(source)];
  const { db } = database;
  const context = createStepContext(db, new Clock(), { ...DEFAULT_LIMITS, work: 1e12 });
  const answer = queryAnswerer(db, context, new Programs(db));
  const ask = ({ id }, name: string, caller = { cancelled: false, on() {} }) =>
    answer({ id, name, args: 'null' }, caller).then(
      ({ payload }) => payload,
      ({ message }) => message,
    );

  const impatient = { cancelled: false, on() {} };
  const flood = Array.from({ length: 20 }, () => ask(flooded, 'spin', impatient));
  expect(await ask(other, 'one')).toBe('1');
  impatient.cancelled = true;
  expect(new Set(await Promise.all(flood))).toEqual(new Set(['The caller has gone.']));
  expect(await ask(flooded, 'one')).toBe('1');
});
