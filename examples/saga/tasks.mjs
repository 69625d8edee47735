import { NonRetryableError } from 'rhythm-flow';

export function book({ kind, key, city }) {
  if (kind === 'car' && city === 'Venice') throw new NonRetryableError('Venice has no cars.', { type: 'SoldOut' });
  return { reference: key };
}

/** It must accept the key of a booking that was never made. */
export function cancelBooking({ key }) {
  return { cancelled: key };
}

export function alertStaff({ trip, problem }) {
  console.error(`${trip} needs a person: ${problem.message}`);
}
