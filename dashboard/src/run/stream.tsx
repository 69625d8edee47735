import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Card, number, RunLink } from '../parts';
import { absolute } from '../router';

const MOST_CHUNKS = 500;
const LONGEST_CHUNK = 2000;
/** Chunks may come far faster than a page can draw them. */
const DRAW_MS = 100;
const REOPEN_MS = 3000;

interface Chunk {
  cursor: string;
  /** The value as JSON, cut if it is long. */
  text: string;
  taskId?: string;
  attempt?: number;
}

interface Tail {
  chunks: Chunk[];
  total: number;
  hasEnded: boolean;
}

interface Following {
  /** Reads on if the stream had ended, as it does before a retry of its run. */
  resume(): void;
  stop(): void;
}

function readChunk(data: string): Chunk {
  const { value, ...chunk } = JSON.parse(data) as Omit<Chunk, 'text'> & { value: unknown };
  const json = JSON.stringify(value);
  // A slice would keep the whole text in memory.
  return { ...chunk, text: json.length > LONGEST_CHUNK ? `${[...json.slice(0, LONGEST_CHUNK)].join('')}…` : json };
}

/** Follows the stream only while the tab is visible, since a browser has just six connections for all its tabs. */
function follow(id: string, show: (tail: Tail) => void): Following {
  const tail: Tail = { chunks: [], total: 0, hasEnded: false };
  let source: EventSource | undefined;
  let drawing: number | undefined;
  let reopening: number | undefined;

  function draw() {
    drawing = undefined;
    show({ ...tail, chunks: [...tail.chunks] });
  }
  function close() {
    clearTimeout(reopening);
    source?.close();
  }
  function open() {
    close();
    if (document.hidden || tail.hasEnded) return;
    const after = new URLSearchParams(tail.total > 0 ? { after: tail.chunks.at(-1)!.cursor } : {});
    source = new EventSource(absolute(`v1/runs/${encodeURIComponent(id)}/stream?${after}`));
    source.onmessage = ({ data }) => {
      if (tail.chunks.push(readChunk(data)) > MOST_CHUNKS) tail.chunks.shift();
      tail.total++;
      drawing ??= setTimeout(draw, DRAW_MS);
    };
    source.addEventListener('end', () => {
      tail.hasEnded = true;
      close();
      draw();
    });
    // An EventSource gives up for good at a refusal, such as that of a gateway which is shutting down.
    source.onerror = () => {
      close();
      reopening = setTimeout(open, REOPEN_MS);
    };
  }

  open();
  document.addEventListener('visibilitychange', open);
  return {
    resume() {
      if (!tail.hasEnded) return;
      tail.hasEnded = false;
      open();
    },
    stop() {
      close();
      clearTimeout(drawing);
      document.removeEventListener('visibilitychange', open);
    },
  };
}

function Origin({ chunk: { taskId, attempt } }: { chunk: Chunk }) {
  if (taskId === undefined) return <span class="faint">flow</span>;
  return (
    <span class="faint">
      <RunLink id={taskId}>task {/#\d+$/.exec(taskId)?.[0]}</RunLink> attempt {attempt}
    </span>
  );
}

/** Shows nothing until the run has emitted something. */
export function Stream({ id, finishedAt }: { id: string; finishedAt: number | null }) {
  const [tail, setTail] = useState<Tail>();
  const list = useRef<HTMLUListElement>(null);
  const isAtEnd = useRef(true);
  const following = useRef<Following>(null);
  useEffect(() => (following.current = follow(id, setTail)).stop, [id]);
  useEffect(() => following.current!.resume(), [finishedAt]);
  useLayoutEffect(() => {
    if (isAtEnd.current) list.current?.scrollTo(0, list.current.scrollHeight);
  }, [tail]);
  if (!tail?.total) return null;

  const { chunks, total, hasEnded } = tail;
  const count = `${total > chunks.length ? `the last ${chunks.length} of ` : ''}${number(total)} chunk${total > 1 ? 's' : ''}`;
  const onScroll = () => {
    const { scrollTop, scrollHeight, clientHeight } = list.current!;
    isAtEnd.current = scrollHeight - scrollTop - clientHeight < 10;
  };
  return (
    <Card title="Stream" tools={<span class="faint">{hasEnded ? count : `${count} so far`}</span>}>
      <ul ref={list} class="values chunks" tabIndex={0} onScroll={onScroll}>
        {chunks.map((chunk) => (
          <li key={chunk.cursor}>
            <Origin chunk={chunk} />
            <span>{chunk.text}</span>
          </li>
        ))}
      </ul>
    </Card>
  );
}
