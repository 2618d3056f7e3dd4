/**
 * Lists every aggregate. Each one here is exported, can be saved, and gets a flag, a function and support in rollups.
 */
export { Correlation } from './correlation.js';
export { Count } from './count.js';
export { Max, Min } from './extremes.js';
export { GroupByKey } from './group-by-key.js';
export { Earliest, Latest } from './latest.js';
export { Mean } from './mean.js';
export { Mode } from './mode.js';
export { Median, Quantile } from './quantile.js';
export { StringAgg } from './string-agg.js';
export { Sum } from './sum.js';
export { StdDev, Variance } from './variance.js';
export { WeightedMean } from './weighted-mean.js';
