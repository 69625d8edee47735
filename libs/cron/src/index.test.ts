import { Ticks } from '.';

const localDays = (ticks: number[]) =>
  ticks.map((tick) => new Date(tick).toLocaleDateString('en-CA', { timeZone: 'America/New_York' }));

describe.each(['30 1 * * *', '30 2 * * *'])('"%s" in New York', (pattern) => {
  const ticks = new Ticks(pattern, 'America/New_York');

  test.each([
    ['2027-03-13', '2027-03-14', '2027-03-15'],
    ['2027-11-06', '2027-11-07', '2027-11-08'],
  ])('fires once on each day from %s', (...days) => {
    const from = Date.parse(`${days[0]}T05:00:00Z`);
    const until = from + 70 * 3_600_000;
    expect(localDays(ticks.due(ticks.after(from)!, until, 'all').ticks)).toEqual(days);

    // A scheduler that looks every ten minutes, and one that is asked in the middle of the change, agree.
    const fired: number[] = [];
    for (let now = from, next = ticks.after(from)!; now < until; now += 600_000) {
      expect(ticks.after(now - 1)).toBe(next);
      if (next > now) continue;
      const due = ticks.due(next, now, 'latest');
      fired.push(...due.ticks);
      next = due.next!;
    }
    expect(localDays(fired)).toEqual(days);
  });
});

test('a pattern of minutes keeps going forward through both changes', () => {
  const ticks = new Ticks('*/15 * * * *', 'America/New_York');
  for (const day of ['2027-03-14', '2027-11-07']) {
    const from = Date.parse(`${day}T04:00:00Z`);
    const all = ticks.due(from, from + 5 * 3_600_000, 'all').ticks;
    expect(all.slice(1).map((tick, i) => (tick - all[i]) / 60_000)).toEqual(Array(20).fill(15));
  }
});

test('the latest tick is found after years without a scheduler', () => {
  const now = Date.parse('2040-06-01T12:00:30Z');
  expect(new Ticks('* * * * *', 'UTC').due(0, now, 'latest')).toEqual({ ticks: [now - 30_000], next: now + 30_000 });
});

test('a tick that is only a moment late is not a missed one', () => {
  expect(new Ticks('* * * * * *', 'UTC').due(10_000, 11_500, 'none').ticks).toEqual([10_000, 11_000]);
  expect(new Ticks('@hourly', 'UTC').due(0, 20_000, 'none').ticks).toEqual([0]);
  expect(new Ticks('@hourly', 'UTC').due(0, 60_000, 'none').ticks).toEqual([]);
});
