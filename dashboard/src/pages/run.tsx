import type { DashboardViews, ExecutionView } from '#protocol/views';
import { describePlace, describeWait } from '#protocol/wording';
import { useView } from '../api';
import { Awaited, Card, Empty, Lasted, RunLink, shortVersion, StatusBadges, Table, useTitle, When } from '../parts';
import { href, type Params } from '../router';
import { Controls } from '../run/controls';
import { Handlers } from '../run/handlers';
import { type Mark, Source } from '../run/source';
import { Stream } from '../run/stream';
import { Timeline } from '../run/timeline';
import { Members, Payload } from '../run/values';

type Run = DashboardViews['run'];

function Facts({ execution }: { execution: ExecutionView }) {
  const { name, version, queue, parentId, labels, createdAt, startedAt, finishedAt } = execution;
  const facts = {
    Id: <span class="id">{execution.id}</span>,
    Version: version && (
      <a class="id" href={href('workflows', { name, version })}>
        {shortVersion(version)}
      </a>
    ),
    Queue: queue,
    Parent: parentId && <RunLink id={parentId} />,
    Created: <When at={createdAt} />,
    Duration: startedAt && <Lasted from={startedAt} to={finishedAt} />,
    Labels:
      labels &&
      Object.entries(labels).map((pair) => (
        <a class="chip" href={href('', { q: pair.join('='), type: execution.isTask ? 'task' : undefined })}>
          <span>{pair.join('=')}</span>
        </a>
      )),
  };
  return (
    <dl class="facts">
      {Object.entries(facts).map(
        ([term, fact]) =>
          fact && (
            <div key={term}>
              <dt>{term}</dt>
              <dd>{fact}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

function Notices({ run: { execution, error, state } }: { run: Run }) {
  return (
    <>
      {error && (
        <section class={`notice ${execution.status}`} aria-label="Error">
          <h2>
            {error.type}
            {state.failedLine && ` at ${describePlace(state.failedLine, state.failedFile)}`}
          </h2>
          <p>{error.message}</p>
        </section>
      )}
      {state.retryRefusal && <p class="faint">This run cannot be retried. {state.retryRefusal}</p>}
      {state.cancelling && <p class="faint">This run has been cancelled, and ends once it has cleaned up.</p>}
      {state.obstacles.length > 0 && (
        <section class="notice held" aria-label="Held up">
          <h2>Held up</h2>
          {state.obstacles.map(({ message, id }) => (
            <p>
              {message} {id !== execution.id && <RunLink id={id}>Open</RunLink>}
            </p>
          ))}
        </section>
      )}
    </>
  );
}

function marksOf({ waits, state, error }: Run): Mark[] {
  const { failedLine: line, failedFile: file } = state;
  if (line) return [{ line, file, tone: 'failed', note: `failed with ${error?.type}` }];
  return waits.map((wait) => ({
    line: wait.line,
    file: wait.file,
    tone: 'suspended',
    note: (
      <>
        waits for{' '}
        {wait.id && wait.count === 1 ? <RunLink id={wait.id}>{describeWait(wait)}</RunLink> : describeWait(wait)}
        {wait.dueAt && (
          <>
            , {wait.kind === 'timer' ? 'due' : 'times out'} <When at={wait.dueAt} />
          </>
        )}
      </>
    ),
  }));
}

function Variables({ run: { state, execution } }: { run: Run }) {
  const { variables, branches, unreadable } = state;
  const isEmpty = Object.keys(variables).length + branches.length === 0;
  if (isEmpty && !unreadable && execution.finishedAt) return null;
  return (
    <Card title="Variables" tools={execution.status === 'failed' && <span class="faint">just before the failure</span>}>
      {isEmpty ? (
        <Empty>{unreadable ?? 'There are none yet.'}</Empty>
      ) : (
        <div class="values">
          <Members of={variables} depth={1} />
          {branches.map((branch) => (
            <>
              <h3>
                {branch.name || 'async function'} at {describePlace(branch.line, branch.file)}
              </h3>
              <Members of={branch.variables} depth={2} />
            </>
          ))}
        </div>
      )}
    </Card>
  );
}

function Children({ id }: { id: string }) {
  const { executions = [], nextCursor } = useView('runs', { parent: id }, 2000).data ?? {};
  if (executions.length === 0) return null;
  return (
    <Card title="Children" tools={nextCursor && <a href={href('', { parent: id })}>All children</a>}>
      <Table heads={['Id', 'Name', 'Status', '#Created']}>
        {executions.map((child) => (
          <tr key={child.id}>
            <td class="clipped">
              <RunLink id={child.id} />
            </td>
            <td class="clipped">{child.name}</td>
            <td>
              <StatusBadges {...child} />
            </td>
            <td class="number">
              <When at={child.createdAt} />
            </td>
          </tr>
        ))}
      </Table>
    </Card>
  );
}

export function RunPage({ params }: { params: Params }) {
  const { id = '' } = params;
  useTitle(id);
  const view = useView('run', { id });
  const run = view.data;
  if (!run) return <Awaited view={view} />;
  const { execution } = run;
  const { name, version, isTask } = execution;
  return (
    <>
      <div class="heading">
        <h1>
          {isTask && <span class="faint">Task </span>}
          {name}
        </h1>
        <StatusBadges {...execution} />
        {/* A dialog must not stay open for a later run that reuses the id. */}
        <Controls key={execution.createdAt} run={run} />
      </div>
      <Facts execution={execution} />
      <Notices run={run} />
      <div class={version ? 'columns' : undefined}>
        <div>
          {version && <Source name={name} version={version} marks={marksOf(run)} />}
          {/* A flow's tasks emit to its stream. An id that was reused has a new one. */}
          {!(isTask && execution.parentId) && (
            <Stream key={execution.createdAt} id={id} finishedAt={execution.finishedAt} />
          )}
        </div>
        <div class="stack">
          {!isTask && <Variables run={run} />}
          <Handlers run={run} />
          <Payload title="Inputs" payload={run.inputs} />
          {run.checkpoint && <Payload title="Checkpoint" payload={run.checkpoint} />}
          {run.output && <Payload title="Output" payload={run.output} />}
        </div>
      </div>
      <Timeline id={id} params={params} hasEnded={Boolean(execution.finishedAt)} />
      {!isTask && <Children id={id} />}
    </>
  );
}
