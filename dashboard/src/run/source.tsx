import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { isPackageFile } from '#protocol/wording';
import { useView } from '../api';
import { Awaited, Card, number } from '../parts';
import { highlight } from './highlight';

/** A longer source shows this many lines, around its first mark, until the rest is asked for. */
const MOST_LINES = 1000;

export interface Mark {
  line: number;
  file?: string;
  tone: 'suspended' | 'failed';
  note: ComponentChildren;
}

interface PickerProps {
  name: string;
  file: string;
  files: string[];
  marks: Mark[];
  pick: (file: string) => void;
}

/** The flow itself has the empty path. */
function FilePicker({ name, file, files, marks, pick }: PickerProps) {
  const marked = new Set(marks.map((mark) => mark.file ?? ''));
  const option = (path: string) => (
    <option key={path} value={path}>
      {path || name}
      {marked.has(path) && ' ●'}
    </option>
  );
  const packages = files.filter(isPackageFile);
  return (
    <select class="files" aria-label="File" value={file} onChange={(event) => pick(event.currentTarget.value)}>
      {['', ...files.filter((path) => !isPackageFile(path))].map(option)}
      {packages.length > 0 && <optgroup label="Packages">{packages.map(option)}</optgroup>}
    </select>
  );
}

/** It shows the file of the first mark, until another is picked. */
export function Source({ name, version, marks: allMarks = [] }: { name: string; version: string; marks?: Mark[] }) {
  const [picked, pick] = useState<string>();
  const file = picked ?? allMarks[0]?.file ?? '';
  const view = useView('source', { name, version, file: file || undefined }, 0);
  // The last file stays while the next is on its way, and so do its marks.
  const marks = allMarks.filter((mark) => (mark.file ?? '') === view.data?.file);
  const { source, language, files = [] } = view.data ?? {};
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
  const tools = (
    <>
      {files.length > 0 && <FilePicker name={name} file={file} files={files} marks={allMarks} pick={pick} />}
      {isCut && showAll}
    </>
  );
  return (
    <Card title="Source" tools={tools}>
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
