/** The languages whose names of months and weekdays are read. Intl has the names. */
export const LANGUAGES = 'de de-AT fr es pt it nl sv da nb fi pl cs sk hu ro tr ru uk bg el id ca'.split(' ');

/** Exports use these short names, which Intl lacks. */
export const MORE_MONTHS: Readonly<Record<string, number>> = { mrz: 3, maerz: 3, sept: 9, sep: 9 };

/** Words between a date's parts, and after its year or its time. */
export const FILLERS = ['de', 'del', 'of', 'at', 'um', 'à', 'alle', 'om', 'kl.', 'klo', 'г.', 'р.', 'r.', 'Uhr'];

/** Offsets from UTC. IST and AST each name several zones, and CST is read as in North America. */
export const ZONES: Readonly<Record<string, string>> = Object.fromEntries(
  Object.entries({
    '-10:00': 'HST',
    '-09:00': 'AKST',
    '-08:00': 'PST AKDT',
    '-07:00': 'PDT MST',
    '-06:00': 'MDT CST',
    '-05:00': 'CDT EST',
    '-04:00': 'EDT',
    '-03:00': 'BRT',
    '+00:00': 'WET',
    '+01:00': 'CET MEZ BST WEST',
    '+02:00': 'CEST MESZ EET SAST',
    '+03:00': 'EEST MSK',
    '+08:00': 'SGT HKT AWST',
    '+09:00': 'JST KST',
    '+10:00': 'AEST',
    '+11:00': 'AEDT',
    '+12:00': 'NZST',
    '+13:00': 'NZDT',
  }).flatMap(([offset, names]) => names.split(' ').map((name) => [name, offset])),
);

/** The length of each unit in seconds. */
export const DURATION_UNITS: Readonly<Record<string, number>> = Object.fromEntries(
  Object.entries({
    0.001: 'ms',
    1: 's sec secs second seconds sek',
    60: 'm min mins minute minutes',
    3600: 'h hr hrs hour hours std',
    86400: 'd day days',
    604800: 'w week weeks',
  }).flatMap(([seconds, names]) => names.split(' ').map((name) => [name, Number(seconds)])),
);
