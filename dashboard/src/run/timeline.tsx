import { useContext } from 'preact/hooks';
import type { ChartEntry, DashboardViews } from '#protocol/views';
import { describePlace, formatSpan, statusWord, withoutSoleAttempts } from '#protocol/wording';
import { useView } from '../api';
import { Awaited, Card, Empty, number, RunLink } from '../parts';
import { amended, type Params } from '../router';
import { SystemContext } from '../system';
import { createScale, type Scale, ticksOf } from './scale';

const SELECTIONS = ['all', 'unfinished', 'problems', 'tasks', 'children', 'waits', 'logs'];

const percent = (share: number) => `${(100 * share).toFixed(3)}%`;
const between = (left: number, right: number) => ({ left: percent(left), width: percent(right - left) });
const beginOf = ({ kind, at, startedAt }: ChartEntry) => (kind === 'attempt' ? (startedAt ?? at) : at);
/** The solid part of a task is its latest attempt; before that it waited, or failed. */
const solidFrom = (entry: ChartEntry) => (entry.kind === 'task' && entry.startedAt) || beginOf(entry);
/** Only what has a status lasts. */
const endOf = ({ status, at, finishedAt }: ChartEntry, now: number) => (status ? Math.max(finishedAt ?? now, at) : at);

function toneOf({ kind, name, status, error }: ChartEntry): string {
  if (kind === 'log') return name === 'error' ? 'failed' : name === 'warn' ? 'held' : 'cancelled';
  if (status === 'pending' && kind !== 'task') return 'suspended';
  return status ?? (error || kind === 'halted' ? 'failed' : 'running');
}

function Label({ entry: { kind, name, id, attempts = 0, line, file } }: { entry: ChartEntry }) {
  return (
    <>
      <span class="kind">{kind}</span>
      {id ? <RunLink id={id}>{name}</RunLink> : name}
      <span class="faint">
        {kind === 'attempt' ? ` #${attempts}` : attempts > 1 && ` ${attempts} attempts`}
        {line && ` ${describePlace(line, file)}`}
      </span>
    </>
  );
}

/** A request's payload and answer, and a task's latest checkpoint. */
function Previews({ entry: { inputs, output, checkpoint } }: { entry: ChartEntry }) {
  return (
    <>
      {Object.entries({ payload: inputs, answer: output, checkpoint }).map(
        ([word, json]) =>
          json && (
            <p class="preview" title={json}>
              {word} <code>{json}</code>
            </p>
          ),
      )}
    </>
  );
}

function Row({ entry, scale, now, hasEnded }: { entry: ChartEntry; scale: Scale; now: number; hasEnded: boolean }) {
  const { kind, status, startedAt, finishedAt, message, error } = entry;
  const [begin, end] = [beginOf(entry), endOf(entry, now)];
  const [left, right] = [scale.position(begin), scale.position(end)];
  const isHeld = kind === 'task' && (status === 'pending' || !startedAt);
  const text = [message, error && `${error.type}: ${error.message}`].filter(Boolean).join(' ');
  const signalWord = finishedAt ? 'taken' : hasEnded ? 'unconsumed' : 'buffered';
  const word = status ? statusWord(kind, status) : kind === 'signal' && signalWord;
  return (
    <tr class={toneOf(entry)} title={new Date(begin).toISOString()}>
      <th scope="row">
        <Label entry={entry} />
        <Previews entry={entry} />
        {text && <p title={text}>{text}</p>}
      </th>
      <td class="word">{word}</td>
      <td class="number faint">{status && formatSpan(end - begin)}</td>
      <td class="track">
        {scale.folds.map((fold) => (
          <i class="fold" style={between(fold.left, fold.right)} />
        ))}
        <i class={status ? 'bar light' : 'dot'} style={status ? between(left, right) : { left: percent(left) }} />
        {status && !isHeld && <i class="bar" style={between(scale.position(solidFrom(entry)), right)} />}
      </td>
    </tr>
  );
}

function Chart({ entries, hasEnded }: { entries: ChartEntry[]; hasEnded: boolean }) {
  const now = useContext(SystemContext).now();
  const scale = createScale(entries.flatMap((entry) => [beginOf(entry), solidFrom(entry), endOf(entry, now)]));
  const origin = scale.timeAt(0);
  return (
    <div class="scrolls">
      <table class="chart">
        <thead>
          <tr>
            <th scope="col">From {new Date(origin).toISOString().slice(0, 19).replace('T', ' ')} UTC</th>
            <th scope="col">Status</th>
            <th scope="col" class="number">
              Took
            </th>
            <th scope="col" class="track" aria-label="Chart">
              {ticksOf(scale).map(({ position, label }) => (
                <span class="tick" style={{ left: percent(position) }}>
                  {label}
                </span>
              ))}
              {scale.folds.map(({ left, right, ms }) => (
                <span class="fold" style={between(left, right)} title={`${formatSpan(ms)}, drawn shorter`}>
                  {formatSpan(ms)}
                </span>
              ))}
            </th>
          </tr>
        </thead>
        <tbody>
          {entries.map((entry) => (
            <Row entry={entry} scale={scale} now={now} hasEnded={hasEnded} />
          ))}
        </tbody>
      </table>
    </div>
  );
}

function Pager({ from, page: { entries, total, pageSize } }: { from: number; page: DashboardViews['timeline'] }) {
  const end = from + entries.length;
  if (from === 0 && end >= total) return null;
  const link = (label: string, to: number) => <a href={amended({ from: to > 0 ? String(to) : undefined })}>{label}</a>;
  return (
    <nav class="pager" aria-label="More entries">
      <span class="faint">{entries.length > 0 && `${number(from + 1)}–${number(end)} of ${number(total)}`}</span>
      {from > 0 && link('First', 0)}
      {from > 0 && link('Earlier', from - pageSize)}
      {end < total && link('Later', end)}
      {end < total && link('Last', Math.max(end, Math.floor((total - 1) / pageSize) * pageSize))}
    </nav>
  );
}

export function Timeline({ id, params, hasEnded }: { id: string; params: Params; hasEnded: boolean }) {
  const { only, from } = params;
  const view = useView('timeline', { id, only, from });
  const tabs = (
    <nav class="segments" aria-label="Entries">
      {SELECTIONS.map((word) => (
        <a href={amended({ only: word === 'all' ? '' : word, from: '' })} aria-current={word === (only ?? 'all')}>
          {word}
        </a>
      ))}
    </nav>
  );
  return (
    <Card title="Timeline" tools={tabs}>
      {!view.data ? (
        <Awaited view={view} />
      ) : (
        <>
          {view.data.entries.length > 0 ? (
            <Chart entries={withoutSoleAttempts(view.data.entries)} hasEnded={hasEnded} />
          ) : (
            <Empty>There are no entries.</Empty>
          )}
          <Pager from={Number(from ?? 0)} page={view.data} />
        </>
      )}
    </Card>
  );
}
