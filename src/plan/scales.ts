/**
 * A value's scale is the first of these that makes it an integer. The list is short because each costs a test per row.
 */
export const SCALES = [1e2, 1e4, 1e6, 1e9, 1e12];
