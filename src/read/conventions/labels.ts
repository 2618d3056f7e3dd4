/** Lower-case labels of rows that are not data. A label never excludes a row, but only lowers the proof needed. */

const list = (text: string): string[] => text.trim().split(/\s*[,\n]\s*/);

/** These match alone or at either end of a label, as in `North Total`. */
export const TOTALS = list(`
  total, totals, grand total, subtotal, sub-total, sub total, sum, totaal, subtotaal, eindtotaal, totale, subtotale, totaux, sous-total
  summe, gesamt, gesamtsumme, gesamtergebnis, zwischensumme, insgesamt, ergebnis, suma, soma, summa, totalt, i alt, yhteensä
  razem, ogółem, celkem, spolu, összesen, toplam, ukupno, jumlah, итого, всего, разом, σύνολο, 合計, 合计, 总计, 總計, 小計, 小计, 합계, المجموع
  集計, 総計, 汇总, 소계, 총합계, итог, součet, végösszeg, delsumma
  kokku, iš viso, kopā, skupaj, samtals, всього, усього, общо, укупно, tổng cộng, รวม, סה"כ, جمع, الإجمالي, कुल, genel toplam
`);

/** These match only as the whole label. */
export const BARE_TOTALS = list('all, overall, alle, ensemble');

/** Labels of rows that may accompany a total, by the statistic that they should equal. */
export const STATISTICS = {
  mean: list(
    'average, avg, mean, mittelwert, durchschnitt, moyenne, media, média, promedio, gemiddelde, średnia, среднее, 平均',
  ),
  min: list('min, minimum, lowest, minimo, mínimo'),
  max: list('max, maximum, highest, massimo, máximo'),
  count: list('count, anzahl'),
  other: list('median, mediana, médiane, stdev, std, std dev, standard deviation, variance'),
};

/** These start a last row that counts the others, or follow its number. */
export const COUNTS = list(`
  record count, row count, line count, item count, transaction count, count, records, rows, lines, trailer, trl, trlr, footer, ftr, eof
  total records, total rows, total lines, total count, total transactions, number of records, number of rows, number of transactions
  no. of records, end of file, anzahl, datensätze, satzanzahl, zeilen, nombre de lignes, lignes, enregistrements, registros, total registros
  total de registros, righe, aantal, regels, liczba rekordów, 件数
`);

/** These may follow a count, as in `3 rows selected`. */
export const AFTER_COUNTS = list('selected, downloaded, exported, returned, processed, written');

/** These stand alone in a last row. */
export const ENDS = list(
  'eof, end of file, end of report, end of data, end of statement, ende der liste, fin du rapport',
);

/** The first cell of a row of units. */
export const UNIT_LABELS = list('unit, units, text, einheit, maßeinheit, unité, unités, unidad, unità, eenheid, 単位');

/** These match at the start of any cell. */
export const BALANCES = list(`
  closing balance, opening balance, ending balance, beginning balance, starting balance, previous balance, new balance
  balance brought forward, balance carried forward, anfangssaldo, endsaldo, schlusssaldo, kontostand, alter kontostand, neuer kontostand
  solde, ancien solde, nouveau solde, saldo, beginsaldo, eindsaldo
`);

/** These match before a colon. */
export const NOTES = list(
  'source, sources, note, notes, footnote, footnotes, quelle, hinweis, anmerkung, stand, fuente, nota, fonte, bron',
);

/** The names that keyfold gives the columns of a grouped result. */
export const AGGREGATE_NAME = /^count$|._(?:count|sum|mean|median|min|max|distinct)$/;

/** Keys that an API puts beside a page of records. */
export const PAGING_KEYS =
  /^(?:_links$|@odata|(?:next|prev|previous)\w*$|has_?[mM]ore$|per_?[pP]age$|total(?:_?[cC]ount|_?[pP]ages|_?[rR]esults)?$|(?:pages?|paging|pagination|cursor|offset|limit|count|meta|metadata|links|status|success|ok|object|url|kind|etag)(?:_?[sS]ize|_?[nN]umber|_?[iI]nfo)?$)/;

/** The usual keys of a page's records, and of the column names if the records are arrays. */
export const RECORDS_KEYS = list('data, results, items, records, rows, value, values, entries, hits');
export const NAMES_KEYS = list('columns, fields, headers, header, names, cols');

/** Arrays at these paths describe the records, and are not records themselves. */
export const SCHEMA_PATHS = list('schema.fields');
