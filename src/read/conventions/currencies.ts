/** Currencies that are written in letters. Those with a sign are known by Unicode. Codes that are also words, such as PHP and TOP, are left out. */
export const CURRENCY_WORDS = `
  USD EUR GBP CHF JPY CNY RMB CAD AUD NZD SEK NOK DKK ISK PLN CZK HUF RON BGN RSD UAH RUB TRY ILS AED SAR QAR EGP ZAR NGN KES
  INR PKR BDT LKR SGD HKD TWD KRW THB MYR IDR VND BRL MXN ARS CLP COP BTC ETH
  KWD BHD OMR JOD TND DZD UYU GHS TZS UGX KZT HRK MKD NPR XOF XAF
  Euro Fr. SFr. kr kr. Kr Kr. zł Kč Ft lei лв лв. руб руб. грн TL Rs Rs. Rp RM 円 元 원
`
  .trim()
  .split(/\s+/);

/** In these, three decimals are ordinary, so `1.250` beside `150` shows no grouping. Pesos share the sign `$`, but seldom a comma between fields. */
export const FINE_CURRENCIES = {
  anywhere: ['KWD', 'BHD', 'OMR', 'JOD', 'TND', 'BTC', 'ETH', '₿', '£', 'GBP', 'USD', 'US$'],
  betweenCommas: ['$'],
};

/** After an amount with cents. A single letter counts only after a decimal comma, as in German books. */
export const SIDES = { credit: ['CR', 'Cr', 'cr', 'H'], debit: ['DR', 'Dr', 'dr', 'DB', 'S'] };

/** Before a negative amount, in Japan. */
export const MINUS_SIGNS = '▲△';
