/** A value's scale is the first of these that makes it whole. Few are tried, since each costs every row a test. */
export const SCALES = [1e2, 1e4, 1e6, 1e9, 1e12];
