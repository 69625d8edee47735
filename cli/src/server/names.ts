/** Stated here too, so that the command line and the public types need none of a service's dependencies. */
export const SERVICE_NAMES = ['gateway', 'engine', 'scheduler', 'worker-host'] as const;
export type ServiceName = (typeof SERVICE_NAMES)[number];
