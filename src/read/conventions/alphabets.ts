/** The letters beyond ASCII of languages that windows-1252 garbles, in lower case. Of two that fit equally, the earlier wins. */
export const ALPHABETS: readonly (readonly [encoding: string, letters: string])[] = [
  ['windows-1254', 'çğıİöşüâîû'],
  ['windows-1250', 'čćđšž'],
  // Icelandic, which the pattern below takes for garbled.
  ['windows-1252', 'áðéíóúýþæö'],
  ['windows-1250', 'ąćęłńóśźż'],
  ['windows-1250', 'áčďéěíňóřšťúůýž'],
  ['windows-1250', 'áäčďéíĺľňóôŕšťúýž'],
  ['windows-1250', 'áéíóöőúüű'],
  ['windows-1250', 'ăâîşţ'],
  ['iso-8859-2', 'ąćęłńóśźż'],
  ['iso-8859-2', 'áčďéěíňóřšťúůýž'],
  ['windows-1257', 'ąčęėįšųūž'],
  ['windows-1257', 'āčēģīķļņšūž'],
];

/** What those look like when they are read as windows-1252, and western languages do not: signs in words, and letters out of place. */
export const NOT_WESTERN =
  /\p{L}[³¹¿£¥¯ºª¼¾±¶]\p{L}|[£¥¯ª]\p{Ll}|\p{L}{3}[¹³¿]|\ufffd|Ÿ|ø[aeiíáìu]|È\p{L}|è[aeiokíáý]|ì\p{L}|ù\p{L}|\p{L}{2}[æê](?!\p{L})|ñ[^\P{L}aeiouáéíóú]|õ[^\P{L}e]|\p{L}{2}ãr|[ýÝþÞð]/u;
