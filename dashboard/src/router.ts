/** The address holds all that a page shows, so any view can be linked. Paths are relative, for proxies with a prefix. */
import { useEffect, useState } from 'preact/hooks';

export type Params = Record<string, string | undefined>;

export interface Place {
  page: string;
  params: Params;
}

export function href(path: string, params: Params = {}): string {
  const query = new URLSearchParams(Object.entries(params).filter((pair): pair is [string, string] => !!pair[1]));
  return `./${path}${String(query) ? `?${query}` : ''}`;
}

/** Without the credentials that the page's own address may hold, which `fetch` refuses. */
export const absolute = (relative: string) => new URL(relative, location.origin + location.pathname).href;

function currentPlace(): Place {
  return {
    page: location.pathname.split('/').at(-1)!,
    params: Object.fromEntries(new URLSearchParams(location.search)),
  };
}

export function navigate(to: string, { replace = false } = {}): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', to);
  dispatchEvent(new PopStateEvent('popstate'));
}

/** The present address with some parameters changed. */
export function amended(changes: Params): string {
  const { page, params } = currentPlace();
  return href(page, { ...params, ...changes });
}

function followLink(event: MouseEvent): void {
  const to = (event.target as Element).closest('a')?.getAttribute('href');
  if (!to?.startsWith('./') || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  navigate(to);
}

export function usePlace(): Place {
  const [place, setPlace] = useState(currentPlace);
  useEffect(() => {
    const update = () => setPlace(currentPlace());
    addEventListener('popstate', update);
    addEventListener('click', followLink);
    return () => {
      removeEventListener('popstate', update);
      removeEventListener('click', followLink);
    };
  }, []);
  return place;
}
