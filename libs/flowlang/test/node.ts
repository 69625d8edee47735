/** What Node makes of a flow whose tasks answer as in `Driver.echo`: one at a time, once nothing else is left to run. */
export async function runInNode(source: string, inputs: unknown = {}): Promise<unknown> {
  const answers: (() => void)[] = [];
  const copy = (value: unknown) => JSON.parse(JSON.stringify(value) ?? 'null');
  const run = (name: string, args: unknown) => {
    const sent = copy(args);
    return new Promise((resolve, reject) => {
      answers.push(() => (name === 'fail' ? reject(new Error(sent)) : resolve(sent)));
    });
  };
  let end: { output: unknown } | undefined;
  const body = new Function('Task', 'Inputs', `"use strict"; return (async () => { ${source}\n })()`);
  const result = body({ run }, copy(inputs)).then((output: unknown) => (end = { output: copy(output) }));
  let failed = false;
  result.catch(() => (failed = true));
  for (;;) {
    await new Promise((resolve) => setImmediate(resolve));
    if (end || failed) return (await result).output;
    answers.shift()!();
  }
}
