import type { ComponentChildren } from 'preact';
import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { act, newKey } from './api';
import { href, navigate } from './router';
import { SystemContext } from './system';

type Fields = Record<string, string>;

interface ActionProps {
  label: string;
  /** Default: client. */
  role?: 'client' | 'admin';
  tone?: 'primary' | 'danger';
  /** The dialog's heading. */
  title: string;
  /** Its button; by default the label. */
  confirm?: string;
  /**
   * `key` stays the same until a try has succeeded, so that a second one cannot act twice. `signal` aborts when the
   * dialog closes.
   */
  run(fields: Fields, key: string, signal: AbortSignal): Promise<unknown>;
  /** Keeps the dialog open after a success, with what `run` gave. */
  show?(answer: unknown): ComponentChildren;
  children: ComponentChildren;
}

export function Dialog(props: ActionProps & { onClose(): void }) {
  const { label, title, confirm = label, tone, run, show, children, onClose } = props;
  const dialog = useRef<HTMLDialogElement>(null);
  const [key, setKey] = useState(newKey);
  const [closing] = useState(() => new AbortController());
  const [{ busy, problem, answer }, setProgress] = useState<{ busy?: boolean; problem?: string; answer?: unknown }>({});
  useLayoutEffect(() => {
    dialog.current!.showModal();
    return () => closing.abort();
  }, []);

  async function submit(event: SubmitEvent) {
    event.preventDefault();
    if (busy) return;
    const fields = Object.fromEntries(new FormData(event.target as HTMLFormElement)) as Fields;
    setProgress({ busy: true });
    try {
      const answer = await run(fields, key, closing.signal);
      if (!show) return dialog.current?.close();
      setKey(newKey());
      setProgress({ answer });
    } catch (error) {
      setProgress({ problem: (error as Error).message });
    }
  }

  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <form onSubmit={submit}>
        <h2>{title}</h2>
        {children}
        {answer !== undefined && show?.(answer)}
        {problem && (
          <p class="notice failed" role="alert">
            {problem}
          </p>
        )}
        <footer>
          <button class={tone ?? 'primary'} aria-busy={busy}>
            {confirm}
          </button>
          <button type="button" onClick={() => dialog.current!.close()}>
            Close
          </button>
        </footer>
      </form>
    </dialog>
  );
}

/** A button that opens a dialog, for those whose token has the role. */
export function Action(props: ActionProps) {
  const { may } = useContext(SystemContext);
  // The props are kept as they were, so that a live update cannot change what is being confirmed.
  const [opened, setOpened] = useState<ActionProps>();
  if (!may[props.role ?? 'client']) return null;
  return (
    <>
      <button class={props.tone === 'primary' ? 'primary' : undefined} onClick={() => setOpened(props)}>
        {props.label}
      </button>
      {opened && <Dialog {...opened} onClose={() => setOpened(undefined)} />}
    </>
  );
}

export function JsonField({ label, name, placeholder }: { label: string; name: string; placeholder: string }) {
  return (
    <label>
      {label}
      <textarea name={name} placeholder={placeholder} rows={5} spellcheck={false} />
    </label>
  );
}

/** Without a workflow, it offers them all. */
export function StartAction({ workflow }: { workflow?: string }) {
  const { workflows } = useContext(SystemContext);
  if (!workflow && workflows.length === 0) return null;
  async function start({ name, inputs, id, queue }: Fields, key: string) {
    const request = { name, inputs: inputs.trim(), id: id || key, options: { queue } };
    const started = await act<{ id: string; created: boolean }>('startWorkflow', request);
    // Only this dialog can have taken its own key, on an earlier try.
    if (id && !started.created) throw new Error(`Nothing was started: a run with the id "${id}" exists already.`);
    navigate(href('run', { id: started.id }));
  }
  return (
    <Action label="Start a run" title="Start a run" confirm="Start" tone={workflow ? undefined : 'primary'} run={start}>
      <label>
        Workflow
        <select name="name">
          {(workflow ? [workflow] : workflows).map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      </label>
      <JsonField label="Inputs, as JSON" name="inputs" placeholder="None" />
      <label>
        Id
        <input name="id" placeholder="A new UUID" />
      </label>
      <label>
        Queue
        <input name="queue" placeholder="default" />
      </label>
    </Action>
  );
}
