import type { CombinerName } from '../plan/nodes.js';
import type { Combiner } from './combiner.js';
import { count, countDistinct } from './count.js';
import { custom } from './custom.js';
import { max, min } from './extremes.js';
import { list } from './list.js';
import { mean } from './mean.js';
import { sum } from './sum.js';

export const COMBINERS: Readonly<Record<CombinerName, Combiner>> = {
  count,
  countDistinct,
  sum,
  mean,
  min,
  max,
  list,
  custom,
};
