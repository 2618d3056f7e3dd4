import { invalid } from '../../common/arguments.js';
import { escapeControls } from '../../common/wording.js';

export interface ServerUrl {
  readonly url: URL;
  /** The server's name in messages, without the password. */
  readonly label: string;
  /** Takes the password out of a driver's message. */
  scrub(message: string): string;
}

export function parseServerUrl(text: string, envPassword: string | undefined): ServerUrl {
  try {
    const url = new URL(text);
    const secrets = [url.password, decodeURIComponent(url.password), url.searchParams.get('password'), envPassword];
    const scrub = (message: string): string =>
      escapeControls(
        secrets.reduce<string>((rest, secret) => (secret ? rest.replaceAll(secret, '***') : rest), message.trim()),
      );
    return { url, scrub, label: `${url.protocol}//${url.host}${url.pathname}` };
  } catch (error) {
    if (!(error instanceof URIError) && Object(error).code !== 'ERR_INVALID_URL') throw error;
    // The text may hold a password, so it is not repeated.
    throw invalid('The database URL is malformed. Signs such as # / ? and % in a password must be percent-encoded.');
  }
}
