/** Generates flows. Each logs what it is given, and the log commits with its steps, so the checker can read it all. */
import { drain, type GeneratedFlow, query, STAGES, TALKING_STAGES, times } from './stages';
import type { Dice } from './world/dice';

/**
 * Each note links to the one before by a random number, so a step that is lost, repeated or from another history
 * breaks the chain. A salt tells one task or child from every other, also from one that had its id.
 */
const notes = (ballast: number) => `
  const draw = () => Math.floor(Math.random() * 1e12)
  const ballast = Array.from({ length: ${ballast} }, (_, i) => ({ i }))
  let link = 0
  function note(what, data) {
    const previous = link
    link = draw()
    if (ballast.length > 0) ballast[link % ballast.length] = { link }
    console.log(JSON.stringify({ what, previous, link, at: Date.now(), ...data }))
  }
`;

const prelude = (release: number) => `
  async function work(args, options, salt = draw()) {
    const got = await Task.run('work', { ...args, salt, link }, { redeliveries: 1000, ...options })
    note('result', { salt, got })
    return 'task'
  }
  const expecting = (...types) => (error) => {
    if (!types.includes(error.type)) throw error
  }
  async function take(name, timeout) {
    const dueAt = Date.now() + timeout
    const payload = await Signal.when(name, { timeout }).catch(expecting('TimeoutError'))
    note(payload === undefined ? 'expired' : 'signal', { name, payload, dueAt })
    return payload !== undefined
  }
  function emit() {
    note('emitted')
    Workflow.emit(link)
  }
  function label(changes) {
    Workflow.label(changes)
    note('labelled', { changes })
  }
  note('began', { release: ${release} })
`;

/** With `imports`, the notes' state is a module's, which all runs on an engine share until they change it. */
export function sourcesOf({ body }: GeneratedFlow, release: number, ballast: number, imports: boolean) {
  const own = `${prelude(release)}\n${body}\nreturn { link }`;
  if (!imports) return { source: notes(ballast) + own };
  return {
    source: `import { draw, link, note } from './notes.js'\n${own}`,
    files: { './notes.js': `${notes(ballast)}\nexport { draw, link, note }` },
  };
}

const newFlow = (name: string, body = ''): GeneratedFlow => ({
  name,
  body,
  needs: [],
  takes: [],
  bursts: [],
  offers: new Set(),
});

export const CHILD = newFlow(
  'child',
  `
    await Signal.send(Workflow.parentId, 'from-child', Inputs.salt).then(
      () => note('sent', { to: Workflow.parentId, payload: Inputs.salt }),
      expecting('NotFound', 'FailedPrecondition'))
    await work(Inputs.args)
    if (Inputs.args.ms % 2 === 0) await Timer.sleep(Inputs.args.ms)
    if (Inputs.salt) return { link, salt: Inputs.salt }`,
);

export function generateFlows(dice: Dice): GeneratedFlow[] {
  const stages = [STAGES.chain, ...times(dice.between(1, 4), () => dice.pick(Object.values(STAGES)))];
  stages.push(...times(dice.between(0, 3), () => dice.pick(Object.values(TALKING_STAGES))));
  return times(dice.between(1, 2), (index) => {
    const flow = newFlow(`flow-${index}`);
    const parts = times(dice.between(1, 4), () => `{\n${dice.pick(stages)(dice, flow)}\n}`);
    if (dice.oneIn(4)) parts.unshift(query(dice, flow));
    if (dice.oneIn(4)) parts.push(drain(dice, flow));
    flow.body = parts.join('\n');
    return flow;
  });
}
