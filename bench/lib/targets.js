// The project's goals, each beside what was measured.
import { rowOf, worst } from './race.js';
import { megabytes, times } from './tables.js';
import { TOOLS } from './tools.js';

const BOUNDS = {
  'at least': (measured, limit) => measured >= limit,
  'at most': (measured, limit) => measured <= limit,
  under: (measured, limit) => measured < limit,
};

/** A row for `targetTable`. A measurement that is not a number was not taken. */
export function target(what, measured, bound, limit, format) {
  const goal = `${bound} ${format(limit)}`;
  if (!Number.isFinite(measured)) return [what, goal, '', 'not measured'];
  return [what, goal, format(measured), BOUNDS[bound](measured, limit) ? 'met' : '**missed**'];
}

export const targetTable = (rows) => ({ title: 'Targets', header: ['', 'Target', 'Measured', 'Result'], rows });

export const memoryTarget = (what, row, limit) =>
  target(`${what}: peak memory, worst run`, worst(row, 'peakBytes'), 'under', limit, megabytes);

/** `leastSpeedUps` maps each peer to how many times faster zipflume has to be. */
export function speedUpTargets(what, rows, leastSpeedUps) {
  return Object.entries(leastSpeedUps).map(([peer, least]) => {
    const speedUp = rowOf(rows, peer).seconds / rowOf(rows, 'zipflume').seconds;
    return target(`${what}: speed-up over ${TOOLS[peer].label}`, speedUp, 'at least', least, times);
  });
}
