import { availableParallelism } from 'node:os';
import { ON_ONE_THREAD } from '../common/thresholds.js';
import type { Tuning } from './planner.js';

export const DEFAULT_TUNING: Tuning = {
  thresholds: Object.freeze({ ...ON_ONE_THREAD, threads: Math.min(availableParallelism(), 8) }),
  disabled: [],
};
