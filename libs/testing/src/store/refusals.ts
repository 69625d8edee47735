/** Errors as JSON, in the words of the SQL functions `_refusal`, `_run_ended` and `_total_timeout_error`. */
const refusal = (type: string, message: string) => JSON.stringify({ type, message });
const quote = (text: string) => JSON.stringify(text);

export const REFUSALS = {
  unknownWorkflow: (name: string) => refusal('NotFound', `No workflow named ${quote(name)} is deployed.`),
  unknownVersion: (name: string, version: string) =>
    refusal('NotFound', `The workflow ${quote(name)} has no version ${quote(version)}.`),
  otherName: (id: string) =>
    refusal('AlreadyExists', `The id ${quote(id)} is taken by an execution of another workflow or task.`),
  otherInputs: (id: string) =>
    refusal('AlreadyExists', `The id ${quote(id)} is taken by an execution with other inputs.`),
  itself: (id: string) =>
    refusal('AlreadyExists', `The id ${quote(id)} is that of the run itself, which cannot be its own child.`),
  unknownRun: (id: string) => refusal('NotFound', `There is no run with the id ${quote(id)}.`),
  finished: (id: string) =>
    refusal('FailedPrecondition', `The run ${quote(id)} has finished, and takes no more signals.`),
  runEnded: (wasTaken: boolean) =>
    JSON.stringify({
      type: 'RunEnded',
      message: `The run ended before ${wasTaken ? 'its handler had answered' : 'a handler had taken'} the request.`,
      details: { handlerBegan: wasTaken },
    }),
  totalTimeout: (task: string, ms: number, state: string) =>
    refusal(
      'TimeoutError',
      `The task ${quote(task)} did not finish within its totalTimeout of ${ms} ms: it was ${state}.`,
    ),
};
