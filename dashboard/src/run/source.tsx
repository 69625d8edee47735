import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { useView } from '../api';
import { Awaited, Card, number } from '../parts';
import { highlight } from './highlight';

/** A longer source shows this many lines, around its first mark, until the rest is asked for. */
const MOST_LINES = 1000;

export interface Mark {
  line: number;
  tone: 'suspended' | 'failed';
  note: ComponentChildren;
}

export function Source({ name, version, marks = [] }: { name: string; version: string; marks?: Mark[] }) {
  const view = useView('source', { name, version }, 0);
  const { source, language } = view.data ?? {};
  const lines = useMemo(() => (source === undefined ? [] : highlight(source, language!)), [source, language]);
  const [isWhole, setWhole] = useState(false);
  const box = useRef<HTMLDivElement>(null);
  const first = marks[0]?.line ?? 0;
  useLayoutEffect(() => {
    const marked = box.current?.querySelector<HTMLElement>('[aria-current]');
    if (marked) box.current!.scrollTop = marked.offsetTop - box.current!.clientHeight / 2;
  }, [first, lines]);

  const isCut = !isWhole && lines.length > MOST_LINES;
  const skipped = isCut ? Math.max(0, first - MOST_LINES / 2) : 0;
  const showAll = <button onClick={() => setWhole(true)}>Show all {number(lines.length)} lines</button>;
  return (
    <Card title="Source" tools={isCut && showAll}>
      {source === undefined ? (
        <Awaited view={view} />
      ) : (
        <div class="source" ref={box} tabIndex={0}>
          {lines.slice(skipped, isCut ? skipped + MOST_LINES : undefined).map((tokens, index) => {
            const line = skipped + index + 1;
            const own = marks.filter((mark) => mark.line === line);
            return (
              <div key={line} class={`line ${own[0]?.tone ?? ''}`} aria-current={own.length > 0 ? 'step' : undefined}>
                <span class="gutter">{line}</span>
                <div>
                  <code>{tokens.map(({ text, kind }) => (kind ? <span class={kind}>{text}</span> : text))}</code>
                  {own.map(({ note }) => (
                    <p class="mark">{note}</p>
                  ))}
                </div>
              </div>
            );
          })}
        </div>
      )}
    </Card>
  );
}
