/** The non-ASCII lower-case letters of languages that windows-1252 garbles. The earlier entry wins a tie. */
export const ALPHABETS: readonly (readonly [encoding: string, letters: string])[] = [
  ['windows-1254', 'çğıİöşüâîû'],
  ['windows-1250', 'čćđšž'],
  // Icelandic is listed because the pattern below mistakes it for garbled text.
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

/** Matches those languages misread as windows-1252, which puts signs inside words and letters in odd places. */
export const NOT_WESTERN =
  /\p{L}[³¹¿£¥¯ºª¼¾±¶]\p{L}|[£¥¯ª]\p{Ll}|\p{L}{3}[¹³¿]|\ufffd|Ÿ|ø[aeiíáìu]|È\p{L}|è[aeiokíáý]|ì\p{L}|ù\p{L}|\p{L}{2}[æê](?!\p{L})|ñ[^\P{L}aeiouáéíóú]|õ[^\P{L}e]|\p{L}{2}ãr|[ýÝþÞð]/u;
