import { useContext, useState } from 'preact/hooks';
import type { DashboardViews, HandlerView } from '#protocol/views';
import { describePlace } from '#protocol/wording';
import { Dialog, JsonField } from '../actions';
import { act } from '../api';
import { Card } from '../parts';
import { SystemContext } from '../system';
import { Value } from './values';

/** One of the two is JSON text. */
interface Answer {
  result: string;
  error: string;
}

const verbOf = ({ kind }: HandlerView) => (kind === 'query' ? 'Run' : 'Send');

function Answered({ answer: { result, error } }: { answer: Answer }) {
  const thrown = error && (JSON.parse(error) as Record<string, unknown>);
  return (
    <section class={`notice ${thrown ? 'failed' : 'completed'}`} aria-label="Answer" aria-live="polite">
      <h3>{thrown ? String(thrown.type) : 'Result'}</h3>
      {thrown ? <p>{String(thrown.message)}</p> : <Value of={JSON.parse(result || 'null')} />}
    </section>
  );
}

function Ask({ id, handler, onClose }: { id: string; handler: HandlerView; onClose(): void }) {
  const { kind, name } = handler;
  const isQuery = kind === 'query';
  const ask = (json: string, idempotencyKey: string, signal: AbortSignal) =>
    isQuery
      ? act<Answer>('query', { workflowId: id, name, args: json }, signal)
      : act<Answer>('sendRequest', { workflowId: id, name, payload: json, idempotencyKey }, signal);
  return (
    <Dialog
      label={verbOf(handler)}
      title={isQuery ? `Run the query ${name}` : `Send the request ${name}`}
      run={({ json }, key, signal) => ask(json.trim(), key, signal)}
      show={(answer) => <Answered answer={answer as Answer} />}
      onClose={onClose}
    >
      <JsonField label={isQuery ? 'Argument, as JSON' : 'Payload, as JSON'} name="json" placeholder="null" />
      {!isQuery && <p class="faint">Once sent, it may run even if you close this before it is answered.</p>}
    </Dialog>
  );
}

export function Handlers({ run: { execution, state } }: { run: DashboardViews['run'] }) {
  const { may } = useContext(SystemContext);
  // The dialog outlasts its row, since a request may remove its own handler, or end the run.
  const [asked, setAsked] = useState<HandlerView>();
  const canAsk = ({ kind }: HandlerView) =>
    kind === 'query' || (kind === 'request' && may.client && !execution.finishedAt);
  return (
    <>
      {state.handlers.length > 0 && (
        <Card title="Handlers">
          <ul class="handlers">
            {state.handlers.map((handler) => (
              <li>
                <span class="faint">{handler.kind}</span>
                <span>
                  {handler.name} <span class="faint">{describePlace(handler.line, handler.file)}</span>
                </span>
                {canAsk(handler) && (
                  <button aria-label={`${verbOf(handler)} ${handler.name}`} onClick={() => setAsked(handler)}>
                    {verbOf(handler)}
                  </button>
                )}
              </li>
            ))}
          </ul>
        </Card>
      )}
      {asked && <Ask id={execution.id} handler={asked} onClose={() => setAsked(undefined)} />}
    </>
  );
}
