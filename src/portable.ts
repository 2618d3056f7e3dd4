/** `keyfold/dsl`: pipelines, and their SQL for every engine. It does no I/O, so it works in a browser. */

import './compile/extensions.js';

export * from './pipelines.js';
