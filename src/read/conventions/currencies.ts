/** Currencies written in letters, except words such as PHP and TOP. Unicode identifies the currency signs. */
export const CURRENCY_WORDS = `
  USD EUR GBP CHF JPY CNY RMB CAD AUD NZD SEK NOK DKK ISK PLN CZK HUF RON BGN RSD UAH RUB TRY ILS AED SAR QAR EGP ZAR NGN KES
  INR PKR BDT LKR SGD HKD TWD KRW THB MYR IDR VND BRL MXN ARS CLP COP BTC ETH
  KWD BHD OMR JOD TND DZD UYU GHS TZS UGX KZT HRK MKD NPR XOF XAF
  Euro Fr. SFr. kr kr. Kr Kr. zł Kč Ft lei лв лв. руб руб. грн TL Rs Rs. Rp RM 円 元 원
`
  .trim()
  .split(/\s+/);

/** These often have three decimals, so `1.250` is not grouped. Pesos also use `$`, but seldom between commas. */
export const FINE_CURRENCIES = {
  anywhere: ['KWD', 'BHD', 'OMR', 'JOD', 'TND', 'BTC', 'ETH', '₿', '£', 'GBP', 'USD', 'US$'],
  betweenCommas: ['$'],
};

/** These follow an amount with cents. A single letter counts only after a decimal comma, as in German ledgers. */
export const SIDES = { credit: ['CR', 'Cr', 'cr', 'H'], debit: ['DR', 'Dr', 'dr', 'DB', 'S'] };

/** These precede a negative amount in Japan. */
export const MINUS_SIGNS = '▲△';
