// NDN names, and their compressed form (RFC 9139 §5.2).
//
//   length:4  length:4   component  component   …   until a length of 0
import { equalBytes, type Reader } from '../cursor.ts';
import { concat, type Tlv, tlv, Type } from './tlv.ts';

export type Name = readonly Tlv[];

/** The value of a Name element. */
export function encodeName(name: Name): Uint8Array {
  return concat(name.map(({ type, value }) => tlv(type, value)));
}

export function startsWith(name: Name, prefix: Name): boolean {
  return (
    prefix.length <= name.length &&
    prefix.every(({ type, value }, i) => type === name[i].type && equalBytes(value, name[i].value))
  );
}

export function isCompressible(name: Name): boolean {
  return name.every(
    ({ type, value }) => type === Type.Generic && value.length > 0 && value.length < 16,
  );
}

export function compressName(name: Name): Uint8Array {
  const parts = [];
  for (let i = 0; i <= name.length; i += 2) {
    const [first, second] = [name.at(i)?.value, name.at(i + 1)?.value];
    parts.push([((first?.length ?? 0) << 4) | (second?.length ?? 0)], first, second);
  }
  return concat(parts);
}

export function readName(reader: Reader): Tlv[] {
  const name = [];
  for (;;) {
    const lengths = reader.uint(1);
    if (lengths > 0 && lengths < 0x10) reader.fail();
    for (const length of [lengths >> 4, lengths & 0xf]) {
      if (length === 0) return name;
      name.push({ type: Type.Generic, value: reader.take(length) });
    }
  }
}

/** As a URI's path. */
export function formatName(name: Name): string {
  const texts = name.map(({ type, value }) => {
    const text = Array.from(value, (byte) => {
      const character = String.fromCharCode(byte);
      return /[\w.~-]/.test(character)
        ? character
        : `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
    }).join('');
    return `${type === Type.Generic ? '' : `${type}=`}${text}${/^\.*$/.test(text) ? '...' : ''}`;
  });
  return `/${texts.join('/')}`;
}

/**
 * Reads a name such as `/org/example/%00%01/32=typed`.
 *
 * @throws RangeError if it is not one
 */
export function parseName(uri: string): Name {
  const path = uri.replace(/^ndn:/, '');
  if (!path.startsWith('/') || /%(?![\da-f]{2})/i.test(path)) {
    throw new RangeError(
      `"${uri}" is not an NDN name: it begins with /, and % takes two hex digits`,
    );
  }
  const components = path.split('/').filter((text) => text !== '');
  return components.map((component) => {
    const [, type = Type.Generic, text] = /^(?:(\d{1,5})=)?(.*)$/s.exec(component) ?? [];
    // Three periods are added to a component that has nothing else.
    const pieces = (/^\.*$/.test(text) ? text.slice(3) : text).split(/%(..)/);
    const encoder = new TextEncoder();
    const value = concat(
      pieces.map((piece, i) => (i % 2 ? [parseInt(piece, 16)] : encoder.encode(piece))),
    );
    return { type: Number(type), value };
  });
}
