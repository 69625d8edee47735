/** Streams and checkpoints. */
import { everyRunOf, type Evidence, mayBeLost, notesOf, show } from '../evidence';

const isCount = (numbers: number[]) => numbers.every((number, index) => number === index);

/** A stream has what the flow emitted in its steps, and all that a completed attempt emitted, once and in order. */
export function* streams(evidence: Evidence) {
  for (const record of evidence.records) {
    const { run, chunks, tasks } = record;
    if (!isCount(chunks.map(({ position }) => position - 1))) yield `the stream of ${run.id} has a gap`;
    const own = chunks.filter(({ op }) => op === null).map(({ value }) => value);
    if (show(own) !== show(notesOf(record, 'emitted').map(({ link }) => link))) {
      yield `the stream of ${run.id} is not what its steps emitted`;
    }
    for (const { value, op, attempt } of chunks.filter(({ op }) => op !== null)) {
      const { args, ...delivery } = evidence.deliveries[value.nonce];
      if (attempt !== delivery.attempt || !tasks.some((task) => task.op === op && task.inputs.salt === args.salt)) {
        yield `the stream of ${run.id} has a chunk of ${delivery.id} under another task or attempt`;
      }
    }
    for (const { got } of notesOf(record, 'result')) {
      const { id, emitted, began } = evidence.deliveries[got.nonce];
      if (mayBeLost(evidence, { sentAt: began, at: Infinity })) continue;
      const found = chunks.filter(({ value }) => value.nonce === got.nonce).map(({ value }) => value.index);
      if (found.length !== emitted || !isCount(found)) yield `${id} emitted ${emitted} chunks, and has ${show(found)}`;
    }
  }
}

/** Every reader sees one run's stream from its beginning, however often it resumes, and all of it if it has ended. */
export function* readers(evidence: Evidence) {
  for (const { runId, chunks, hasEnded } of evidence.readings) {
    const isOnRecord = everyRunOf(evidence, runId).some((record) => {
      const stream = record.chunks
        .filter(({ is_held }) => !is_held)
        .map(({ value, op, attempt }) => ({ value, ...(op !== null && { taskId: `${runId}#${op}`, attempt }) }));
      const mayGoOn = !hasEnded || record.timeline.some(({ kind }) => kind === 'retried');
      return show(chunks) === show(mayGoOn ? stream.slice(0, chunks.length) : stream);
    });
    if (!isOnRecord) yield `a reader of ${runId} saw ${chunks.length} chunks that are not its stream`;
  }
}

/** An attempt goes on from a checkpoint of its own task, and none older than one that was acknowledged. */
export function* checkpoints({ deliveries, lost }: Evidence) {
  for (const { id, args, attempt, resumed } of deliveries) {
    if (resumed && resumed.salt !== args.salt) yield `${id} found the checkpoint of another task`;
    if (lost) continue;
    const earlier = deliveries.filter((other) => other.args.salt === args.salt && other.attempt < attempt);
    const saved = Math.max(0, ...earlier.map(({ savedStep = 0 }) => savedStep));
    if ((resumed?.step ?? 0) < saved) yield `attempt ${attempt} of ${id} missed the checkpoint of step ${saved}`;
  }
}
