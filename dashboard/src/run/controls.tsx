import type { DashboardViews } from '#protocol/views';
import { Action, JsonField } from '../actions';
import { act } from '../api';

function StopFields({ isTask }: { isTask: boolean }) {
  if (isTask) return null;
  return (
    <>
      <label>
        Reason
        <input name="reason" placeholder="Kept in the timeline" />
      </label>
      <label class="check">
        <input type="checkbox" name="cascade" /> Its children too
      </label>
    </>
  );
}

export function Controls({ run: { execution, state, waits } }: { run: DashboardViews['run'] }) {
  const { id, isTask, paused, finishedAt } = execution;
  const listeners = [...waits, ...state.handlers].filter(({ kind }) => kind === 'signal');
  const signals = [...new Set(listeners.map(({ name }) => name))];
  const stop = (method: string) => (fields: Record<string, string>) =>
    act(method, { id, reason: fields.reason, cascade: !!fields.cascade });
  const isLiveRun = !isTask && !finishedAt;
  return (
    <div class="buttons">
      {state.retryable && (
        <Action
          label="Retry"
          title="Retry this run"
          tone="primary"
          run={(_, idempotencyKey) => act('retry', { id, idempotencyKey })}
        >
          <p>
            The task or child that failed runs again, with any others from the same line that failed in the same way,
            and the run goes on from there. Completed tasks are not repeated.
          </p>
        </Action>
      )}
      {isLiveRun && (
        <Action
          label="Signal"
          title="Send a signal"
          confirm="Send"
          tone={signals.length > 0 ? 'primary' : undefined}
          run={({ signalName, payload }, idempotencyKey) =>
            act('sendSignal', { workflowId: id, signalName, payload: payload.trim(), idempotencyKey })
          }
        >
          <label>
            Name
            <input name="signalName" list="signals" defaultValue={signals[0]} required />
            <datalist id="signals">
              {signals.map((name) => (
                <option value={name} />
              ))}
            </datalist>
          </label>
          <JsonField label="Payload, as JSON" name="payload" placeholder="null" />
        </Action>
      )}
      {isLiveRun && (
        <Action
          label={paused ? 'Resume' : 'Pause'}
          title={paused ? 'Resume this run' : 'Pause this run'}
          run={(_, idempotencyKey) => act(paused ? 'resume' : 'pause', { id, idempotencyKey })}
        >
          <p>While a run is paused, the tasks that it has started go on. Their results, its signals and timers wait.</p>
        </Action>
      )}
      {!finishedAt && !state.cancelling && (
        <Action
          label="Cancel"
          title={isTask ? 'Cancel this task' : 'Cancel this run'}
          confirm={isTask ? 'Cancel the task' : 'Cancel the run'}
          tone="danger"
          run={stop('cancel')}
        >
          <p>
            {isTask
              ? 'It ends at once, and its worker is told.'
              : 'Its unfinished tasks are cancelled. Its catch and finally blocks still run.'}
          </p>
          <StopFields isTask={isTask} />
        </Action>
      )}
      {isLiveRun && (
        <Action label="Terminate" title="Terminate this run" tone="danger" run={stop('terminate')}>
          <p>It ends at once. No more of it runs, so nothing is cleaned up.</p>
          <StopFields isTask={false} />
        </Action>
      )}
    </div>
  );
}
