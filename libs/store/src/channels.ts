/** The NOTIFY channels. Any role may listen or notify, so they carry hints and never a payload or an outcome. */
export const CHANNELS = {
  /** Tasks are ready on the queue that the payload names. */
  work: 'rhythm_work',
  events: 'rhythm_events',
  /** Something is due before the schedulers would next look. */
  due: 'rhythm_due',
  /** The executions whose ids are the payload's lines have ended. */
  ends: 'rhythm_ends',
  /** The streams of the runs whose ids are the payload's lines have grown. */
  chunks: 'rhythm_chunks',
  /** A run has answered a request. The payload's lines are its id and the request's key. */
  answers: 'rhythm_answers',
  /** Some leases no longer stand. */
  aborts: 'rhythm_aborts',
  /** The workflow that the payload names has a new latest version. */
  deploys: 'rhythm_deploys',
  /** An engine has come or gone. */
  engines: 'rhythm_engines',
} as const;
