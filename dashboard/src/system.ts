import { createContext } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { type Refusal, request, useView } from './api';

export interface System {
  /** By the database's clock, which is the one that all times are from. */
  now(): number;
  workflows: string[];
  /** The other services that have no live copy. */
  missing: string[];
  may: { client: boolean; admin: boolean };
  error?: Refusal;
}

const SERVICES = ['engine', 'scheduler', 'worker-host'];

export const SystemContext = createContext<System>(undefined as never);

/** If the gateway gives no clear refusal, the buttons are offered: it checks each request anyway. */
const hasRole = (role: string) =>
  request(`api/roles/${role}`).then(
    () => true,
    ({ status }: Refusal) => status !== 403,
  );

export function useSystem(): System {
  const { data, error } = useView('system', {}, 3000);
  const [may, setMay] = useState({ client: false, admin: false });
  useEffect(() => {
    void Promise.all([hasRole('client'), hasRole('admin')]).then(([client, admin]) => setMay({ client, admin }));
  }, []);
  const skew = useMemo(() => (data ? data.now - Date.now() : 0), [data]);
  return {
    now: () => Date.now() + skew,
    workflows: data?.workflows ?? [],
    missing: data ? SERVICES.filter((service) => !data.services.includes(service)) : [],
    may,
    error,
  };
}
