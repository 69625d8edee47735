import { requestChannel } from '#common';
import { CHANNELS, deploy, listen, signalAll, startAll } from '#store';
import { createDatabase } from '../../../test/support/database';
import { closeAfterEach } from '../../../test/operations/tidy';
import { Answers } from './answers';

const later = closeAfterEach();

test('an announced answer has only its own request read again', async () => {
  const { db, url, query, drop } = await createDatabase();
  later(drop);
  await deploy(db, { name: 'flow', version: 'v1', program: '', language: 'flow', source: '', metadata: '{}' });
  await startAll(db, [{ id: 'run', name: 'flow', queue: 'default', inputs: '{}', options: {} }]);
  const keys = ['early', 'silent', 'announced'].map(requestChannel);
  const request = { workflowId: 'run', name: requestChannel('ask'), payload: '1' };
  await signalAll(
    db,
    keys.map((idempotencyKey) => ({ ...request, idempotencyKey })),
  );
  const answerSilently = (key: string) =>
    query(`insert into rhythm._answers (run_id, key, ok, created_at, payload) values ('run', $1, true, now(), '1')`, [
      key,
    ]);

  // Without its poll.
  jest.spyOn(global, 'setInterval').mockReturnValueOnce(undefined as never);
  const answers = new Answers({ db } as never);
  later(() => answers.stop());
  await new Promise<void>((listening) => {
    const listener = listen(url, { [CHANNELS.answers]: answers.announced }, listening);
    later(() => listener.close());
  });

  await answerSilently(keys[0]);
  const [early, silent, announced] = keys.map((key) =>
    answers.wait({ runId: 'run', key }, { cancelled: false, on() {} }),
  );
  await early;
  await answerSilently(keys[1]);
  const answer = { runId: 'run', key: keys[2], ok: true, payload: '2' };
  await query('select rhythm._record_answers($1, now())', [JSON.stringify([answer])]);
  expect(await Promise.race([silent, announced])).toEqual({ ok: true, payload: '2' });
  answers.recheck('run');
  expect(await silent).toEqual({ ok: true, payload: '1' });
});
