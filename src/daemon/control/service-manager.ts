// What systemd is told (sd_notify(3)). Without it, none of this does anything.
import { reasonOf } from '../../errors.ts';
import { loadAddon } from '../../io/addon.ts';
import type { Log } from '../base/log.ts';

/** More often than the twice that systemd suggests, so that one message may be lost. */
const FEEDS_PER_TIMEOUT = 3;

export class ServiceManager {
  private readonly address = process.env.NOTIFY_SOCKET;
  private watchdog: NodeJS.Timeout | undefined;

  constructor(private readonly log: Log) {}

  /** From now on a timer feeds the watchdog, and so stops doing that if the event loop stops. */
  ready(): void {
    this.send('READY=1');
    const { WATCHDOG_USEC, WATCHDOG_PID = process.pid } = process.env;
    const timeoutMs = Number(WATCHDOG_USEC) / 1000;
    if (!(timeoutMs > 0) || Number(WATCHDOG_PID) !== process.pid) return;
    this.watchdog = setInterval(() => this.send('WATCHDOG=1'), timeoutMs / FEEDS_PER_TIMEOUT);
  }

  /** For "systemctl status". */
  describe(status: string): void {
    this.send(`STATUS=${status.replaceAll('\n', ' ')}`);
  }

  close(): void {
    clearInterval(this.watchdog);
    this.send('STOPPING=1');
  }

  private send(message: string): void {
    if (!this.address) return;
    try {
      const address = Buffer.from(this.address.replace(/^@/, '\0'));
      loadAddon().sendUnixDatagram(address, Buffer.from(message));
    } catch (error) {
      this.log.write('warn', 'cannot notify systemd', { problem: reasonOf(error) });
    }
  }
}
