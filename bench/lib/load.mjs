export const quantile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.min(Math.floor(values.length * share), values.length - 1)];
export const median = (values) => quantile(values, 0.5);

/** Milliseconds that `workflow(n)` took. Every workload's answer is its size. */
export async function time(workflow, n) {
  const began = performance.now();
  const answer = await workflow(n);
  if (answer !== n) throw new Error(`A workflow of ${n} tasks answered ${JSON.stringify(answer)}.`);
  return performance.now() - began;
}

/** Keeps `inFlight` 5-task workflows going for so many seconds, or until there have been `most`. */
export async function sustain(chain, { inFlight, seconds, most = Infinity }) {
  const times = [];
  const began = performance.now();
  async function keepOneGoing() {
    while (performance.now() - began < seconds * 1000 && times.length < most) times.push(await time(chain, 5));
  }
  await Promise.all(Array.from({ length: inFlight }, keepOneGoing));
  const perSecond = times.length / ((performance.now() - began) / 1000);
  return { count: times.length, perSecond, p50: median(times), p99: quantile(times, 0.99) };
}
