import { createScale, ticksOf } from './scale';

const DAY = 86_400_000;

test('is linear while no pause stands out', () => {
  const scale = createScale([0, 2000, 5000, 10_000]);
  expect(scale.folds).toEqual([]);
  expect(scale.position(5000)).toBeCloseTo(0.5);
  expect(scale.timeAt(0.25)).toBeCloseTo(2500);
});

test('keeps short tasks visible between waits of days', () => {
  const scale = createScale([0, 20, DAY, DAY + 20, 3 * DAY, 3 * DAY + 20]);
  expect(scale.folds.map(({ ms }) => ms)).toEqual([DAY - 20, 2 * DAY - 20]);
  expect(scale.position(DAY + 20) - scale.position(DAY)).toBeGreaterThan(0.2);
  expect(scale.position(3 * DAY + 20)).toBeCloseTo(1);
});

test('places a single moment at the left', () => {
  expect(createScale([7, 7]).position(7)).toBe(0);
});

test('labels no two ticks alike', () => {
  const labels = (moments: number[]) => ticksOf(createScale(moments)).map(({ label }) => label);
  expect(labels([0, 50])).toEqual(['0ms', '10ms', '20ms', '30ms', '40ms']);
  expect(labels([0, 5500, 5510, 5520])).toEqual(['5.5s']);
});
