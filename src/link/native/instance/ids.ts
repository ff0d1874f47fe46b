// A session ID is the instance, drawn when the link starts, and a serial number. So none is ever
// used twice, and a peer can tell a restart from a new session of the same process.
import { ID_LENGTH } from '../wire/format.ts';

const INSTANCE_LENGTH = 6;
export const NO_ID = '00'.repeat(ID_LENGTH);

export class SessionIds {
  private readonly last = Buffer.alloc(ID_LENGTH);
  readonly instance: Uint8Array = this.last.subarray(0, INSTANCE_LENGTH);

  constructor(private readonly randomBytes: (count: number) => Uint8Array) {
    this.renew();
  }

  /** Becomes another instance, as a restart would. */
  renew(): void {
    this.last.set(this.randomBytes(ID_LENGTH));
  }

  next(): string {
    this.last.writeUInt32BE((this.last.readUInt32BE(INSTANCE_LENGTH) + 1) >>> 0, INSTANCE_LENGTH);
    return this.last.toString('hex');
  }

  isOwn(id: string): boolean {
    return instanceOf(id) === this.last.toString('hex', 0, INSTANCE_LENGTH);
  }
}

export function instanceOf(id: string): string {
  return id.slice(0, 2 * INSTANCE_LENGTH);
}

/**
 * Seeds the guard of the frames sent to `id`. A frame of an earlier session of the same instance
 * thus always fails its check, until the serial number has risen by 65536.
 */
export function guardSeedOf(id: string): number {
  return parseInt(id.slice(-4), 16);
}
