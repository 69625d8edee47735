/** Shows JSON as a tree. Only what is unfolded is rendered. */
import { useMemo, useState } from 'preact/hooks';
import type { PayloadView } from '#protocol/views';
import { Card, number } from '../parts';

const MEMBERS_AT_ONCE = 100;
const PREVIEW_MEMBERS = 6;

const isBranch = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && Object.keys(value).length > 0;

function preview(value: unknown, depth = 0): string {
  if (!isBranch(value)) return JSON.stringify(value).slice(0, 80);
  const isList = Array.isArray(value);
  const entries = Object.entries(value);
  const shown = entries
    .slice(0, depth > 1 ? 0 : PREVIEW_MEMBERS)
    .map(([key, member]) => (isList ? '' : `${key}: `) + preview(member, depth + 1));
  const text = [...shown, ...(entries.length > shown.length ? ['…'] : [])].join(', ');
  return isList ? `[${text}]` : `{${text}}`;
}

function Leaf({ value }: { value: unknown }) {
  return <span class={typeof value === 'string' ? 'string' : 'literal'}>{JSON.stringify(value)}</span>;
}

function Branch({ name, value, depth }: { name: string; value: object; depth: number }) {
  const [isOpen, setOpen] = useState(depth === 1 && Object.keys(value).length <= 3 && !Array.isArray(value));
  return (
    <details open={isOpen} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <span class="key">{name}</span> {Array.isArray(value) && <span class="faint">({number(value.length)}) </span>}
        {!isOpen && <span class="faint">{preview(value)}</span>}
      </summary>
      {isOpen && <Members of={value} depth={depth + 1} />}
    </details>
  );
}

export function Members({ of, depth }: { of: object; depth: number }) {
  const [shown, setShown] = useState(MEMBERS_AT_ONCE);
  const entries = Object.entries(of);
  return (
    <ul>
      {entries.slice(0, shown).map(([name, value]) => (
        <li key={name}>
          {isBranch(value) ? (
            <Branch name={name} value={value} depth={depth} />
          ) : (
            <div class="leaf">
              <span class="key">{name}</span> <Leaf value={value} />
            </div>
          )}
        </li>
      ))}
      {entries.length > shown && (
        <li>
          <button onClick={() => setShown(2 * shown)}>{number(entries.length - shown)} more</button>
        </li>
      )}
    </ul>
  );
}

export function Value({ of }: { of: unknown }) {
  return <div class="values">{isBranch(of) ? <Members of={of} depth={2} /> : <Leaf value={of} />}</div>;
}

export function Payload({ title, payload: { text, length } }: { title: string; payload: PayloadView }) {
  const isCut = text.length < length;
  const value: unknown = useMemo(() => isCut || JSON.parse(text), [text, isCut]);
  const note = `the first ${number(text.length)} of ${number(length)} characters`;
  return (
    <Card title={title} tools={isCut && <span class="faint">{note}</span>}>
      {isCut ? <div class="values">{text}</div> : <Value of={value} />}
    </Card>
  );
}
