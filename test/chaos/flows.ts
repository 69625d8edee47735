import { LIMITS } from './history';

/** Every flow returns a `value` that its inputs decide, and the `receipts` of the tasks whose results it used. */
const PRELUDE = `
const receipts = []
async function add(args, options = {}) {
  const receipt = await Task.run("add", { ...args, drawn: Math.random() }, { redeliveries: 1000, ...options })
  receipts.push(receipt)
  return receipt.value
}
const sum = (numbers) => numbers.reduce((total, n) => total + n, 0)
const limited = (key) => ({ concurrency: { key, limit: ${LIMITS.tasks} } })
`;

const BODIES = {
  chain: `
    let value = Inputs.from
    for (let i = 0; i < Inputs.length; i++) value = await add({ a: value, b: 1, ms: Inputs.ms, runKey: Inputs.runKey })
    return { value, receipts }`,

  fan: `
    const parts = await Promise.all(Inputs.items.map(async (a) => add({ a: await add({ a, b: a }), b: 1 })))
    return { value: sum(parts), receipts }`,

  parent: `
    const children = Inputs.items.map((a) => Workflow.run("child", { a }))
    const taken = []
    for (const _ of children) taken.push(await Signal.when("half-way"))
    const outputs = await Promise.all(children)
    return { value: [sum(taken), sum(outputs.map((output) => output.value))], taken }`,

  child: `
    await Signal.send(Workflow.parentId, "half-way", Inputs.a)
    return { value: await add({ a: Inputs.a, b: 1 }), receipts }`,

  inbox: `
    const taken = []
    while (taken.length < Inputs.count) {
      try {
        taken.push(await Signal.when("letter", { timeout: Inputs.timeout }))
      } catch (error) {
        if (error.type !== "TimeoutError") throw error
      }
    }
    return { value: taken, taken }`,

  race: `
    const taken = []
    const deadline = Date.now() + Inputs.timeout
    try {
      taken.push(await Signal.when("answer", { timeout: Inputs.timeout }))
    } catch (error) {
      if (error.type !== "TimeoutError") throw error
    }
    taken.push(await Signal.when("close"))
    return { taken, deadline }`,

  retry: `
    const retry = { maximumAttempts: 3, initialInterval: 30, backoffCoefficient: 2 }
    const value = await add({ a: Inputs.a, b: 1, failures: 2 }, { retry })
    try {
      await add({ failures: 1e6 }, { retry: { ...retry, maximumAttempts: 2 } })
    } catch (error) {
      return { value: [value, error.type], receipts }
    }`,

  fragile: `
    const first = await add({ a: Inputs.a, b: 1 })
    return { value: await add({ a: first, b: 1, failures: 1 }), receipts }`,

  sleep: `
    const due = Date.now() + Inputs.ms
    await Timer.sleep(Inputs.ms)
    return { value: [Date.now() >= due, await add({ a: Inputs.a, b: 1 })], receipts }`,

  endless: `
    try {
      await add({ a: 0, b: 0, ms: 30, taskKey: Inputs.key }, limited(Inputs.key))
      await Promise.all([add({ a: 0, b: 0, ms: 200 }), Timer.sleep("1h"), Signal.when("never")])
    } finally {
      await add({ a: 0, b: 0 })
    }`,

  limits: `
    const rateLimit = { key: "api", limit: ${LIMITS.rate}, per: ${LIMITS.ratePerMs} }
    const parts = Inputs.items.map((a) => add({ a, b: 0, ms: 30, taskKey: Inputs.key }, limited(Inputs.key)))
    return { value: sum(await Promise.all([...parts, add({ a: 1, b: 0 }, { rateLimit })])), receipts }`,

  once: `
    try {
      await add({ a: 0, b: 0, ms: 100, atMostOnce: true }, { redeliveries: 0 })
    } catch (error) {
      if (error.type !== "WorkerLost") throw error
    }
    return { value: null, receipts }`,
};

export const FLOWS = Object.entries(BODIES).map(([name, body]) => ({ name, source: PRELUDE + body }));
