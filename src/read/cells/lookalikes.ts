/** No parser reads these texts, but a person would sort them by value and not alphabetically. */
const LOOKALIKES = {
  'a time or a duration':
    /^-?(?:\d+:\d\d|P(?:T|\d+[DW]T?)[\d.HMS]*$|(?:\d[\d.,]* ?(?:d|days?|h|hrs?|hours?|m|mins?|s|secs?),? ?){2,}$)/i,
  'a date':
    /^(?:\p{L}+\.?,? )?(?:\d\d?[-/.]\d\d?[-/.]\d\d|\d\d?\.?[- ]\p{L}{3,}\.?(?:[- ]\d\d|$)|\p{L}{3,}\.? \d\d?, \d{4})|^\d{4}-\d\d-\d\d[ T]\d|^\d{4}[/.年] ?\d\d?[/.月] ?\d\d?[.日]? |^\d\d?\. \d\d?\. \d{4}|^(?:\p{L}{3}-\d\d|[QH]\d[- /]\d{2,4}|\d\d?[-/]\d\d)$/u,
  'a number':
    /^(?:[<>~≈≤≥±]=? ?|\p{L}{1,3}\.? |\p{Sc} ?)[-+]?\d[\d.,]*(?: ?[^\d\s]{1,4})?$|^\d[\d.,]* ?[-–] ?\d[\d.,]*$/u,
};

const MONTH =
  /^(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|(?:nov|dec)(?:ember)?)(?: '?\d\d?)?$/i;

/** These ISO forms already sort correctly. */
const IN_ORDER = /^\d{4}-\d\d$|^\d\d:\d\d(?::\d\d)?(?:Z|[+-][\d:]+)$/;

export function resemblance(text: string): string | undefined {
  if (MONTH.test(text)) return 'a date';
  if (text.length > 64 || !/\d/.test(text) || IN_ORDER.test(text)) return undefined;
  return Object.entries(LOOKALIKES).find(([, pattern]) => pattern.test(text))?.[0];
}
