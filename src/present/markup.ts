/** SVG and HTML are built only here, so that a user's text is always escaped. */
import { escapeControls } from '../common/wording.js';

export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Content = Markup | string | false | undefined | readonly Content[];
type Attributes = Readonly<Record<string, string | number | undefined>>;

const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** Escapes markup, and also the characters that XML cannot hold at all. */
export function escaped(text: string): string {
  const lines = text.toWellFormed().split('\n').map(escapeControls).join('\n');
  return lines.replace(/[&<>"\ufffe\uffff]/g, (found) => ENTITIES[found] ?? '\ufffd');
}

function written(content: Content): string {
  if (content instanceof Markup) return content.text;
  return typeof content === 'string' ? escaped(content) : content ? content.map(written).join('') : '';
}

export function tag(name: string, attributes: Attributes = {}, ...content: Content[]): Markup {
  const given = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined
      ? []
      : ` ${key}="${typeof value === 'number' ? Math.round(value * 100) / 100 : escaped(value)}"`,
  );
  return new Markup(`<${name}${given.join('')}>${written(content)}</${name}>`);
}
