import { describe } from 'vitest';
import { conformance } from '../../conformance/suite.js';
import { seededThroughCopy, startWorker } from './miniflare.js';

const binding = await startWorker().getD1Database('DB');

describe('D1', () =>
  conformance((options) => seededThroughCopy(binding, binding, options), { runs: 15, regexp: 'none' }));
