import { type FunctionComponent, render } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { QueuesPage } from './pages/queues';
import { RunPage } from './pages/run';
import { RunsPage } from './pages/runs';
import { SchedulesPage } from './pages/schedules';
import { WorkflowsPage } from './pages/workflows';
import { href, type Params, usePlace } from './router';
import { onShortcut } from './shortcuts';
import './styles/base.css';
import './styles/controls.css';
import './styles/run.css';
import './styles/timeline.css';
import { SystemContext, useSystem } from './system';

const PAGES: Record<string, FunctionComponent<{ params: Params }>> = {
  '': RunsPage,
  run: RunPage,
  workflows: WorkflowsPage,
  queues: QueuesPage,
  schedules: SchedulesPage,
};
const TABS = { '': 'Runs', workflows: 'Workflows', queues: 'Queues', schedules: 'Schedules' };

function App() {
  const system = useSystem();
  const { page, params } = usePlace();
  const Page = PAGES[page] ?? RunsPage;
  const main = useRef<HTMLElement>(null);
  const subject = `${page} ${params.id}`;
  useEffect(() => {
    // As after a page load, the keyboard starts at the top of what is new.
    if (!main.current!.contains(document.activeElement)) main.current!.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [subject, params.cursor]);

  return (
    <SystemContext.Provider value={system}>
      <header class="top">
        <a class="brand" href="./">
          <img src="icon.svg" alt="" />
          Rhythm
        </a>
        <nav aria-label="Pages">
          {Object.entries(TABS).map(([path, label]) => (
            <a href={href(path)} aria-current={path === (page === 'run' ? '' : page) ? 'page' : undefined}>
              {label}
            </a>
          ))}
        </nav>
        <span class={`pulse ${system.error ? 'failed' : 'completed'}`}>{system.error ? 'Offline' : 'Live'}</span>
      </header>
      <main ref={main} tabIndex={-1}>
        {system.error && (
          <p class="notice failed" role="alert">
            {system.error.message} What is shown may be out of date.
          </p>
        )}
        {!system.error && system.missing.length > 0 && (
          <p class="notice held" role="alert">
            No {system.missing.join(' and no ')} is running.
          </p>
        )}
        <Page key={subject} params={params} />
      </main>
    </SystemContext.Provider>
  );
}

addEventListener('keydown', onShortcut);
render(<App />, document.body);
