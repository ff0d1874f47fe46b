// When packets would be sent over a link that takes longer than the one that was captured. An answer
// cannot leave before its question has arrived, and so two questions that wait for each other's
// answers never share a bundle. Where a capture leaves it open whether a packet waited, it did.
import { type Arrival, isNextInStream, type RtpFields } from './arrival.ts';
import { hostsOf, reverseOf } from './flow-identity.ts';
import { RecentMap } from './recent-map.ts';

const REMEMBERED_FLOWS = 4096;

/** A flow that has fallen behind keeps its spacing, and catches up in pauses longer than this. */
const PAUSE_MS = 100;

/** So that an answer comes after its question, and not at the same instant. */
const TURNAROUND_MS = 0.05;

interface Sender {
  /** Whether its first packet came before any that went the other way. */
  readonly asks: boolean;
  isStream: boolean;
  rtp?: RtpFields;
  /** Of its last packet. */
  capturedMs: number;
  sentMs: number;
  /** Its last packet that can be answered, and for TCP the number that acknowledges that. */
  arrivalMs: number;
  end?: number;
}

export class Exchanges {
  /** Packets that left later than they were captured, because they waited for another. */
  answers = 0;
  private readonly senders = new RecentMap<string, Sender>(REMEMBERED_FLOWS);
  /** Who last answered a host, after which it may turn to another port or another server. */
  private readonly answered = new RecentMap<string, Sender | undefined>(REMEMBERED_FLOWS);

  /** `transitMs`: the longest from tunnel to tunnel. */
  constructor(private readonly transitMs: number) {}

  sendTimeOf({ flow: { key }, rtp, tcp }: Arrival, capturedMs: number): number {
    if (this.transitMs === 0) return capturedMs;
    const opposite = this.senders.get(reverseOf(key));
    const known = this.senders.get(key);
    const sender = known ?? {
      asks: !opposite,
      isStream: false,
      capturedMs,
      sentMs: 0,
      arrivalMs: 0,
    };
    this.senders.set(key, sender);
    sender.isStream ||= isNextInStream(sender.rtp, rtp);
    sender.rtp = rtp ?? sender.rtp;
    // A call goes by its own clock.
    if (sender.isStream) return (sender.sentMs = Math.max(capturedMs, sender.sentMs));

    const [source, destination] = hostsOf(key);
    const hasContent = !tcp || tcp.end !== undefined;
    let causeMs = opposite && answers(tcp, opposite) ? opposite.arrivalMs : 0;
    if (hasContent && sender.asks && (opposite || !known)) {
      const other = this.answered.get(source);
      if (other && other !== opposite) causeMs = Math.max(causeMs, other.arrivalMs);
      this.answered.set(source, undefined);
    }
    const spacedMs = sender.sentMs + Math.min(capturedMs - sender.capturedMs, PAUSE_MS);
    if (causeMs > capturedMs && causeMs > sender.sentMs) this.answers++;
    sender.capturedMs = capturedMs;
    sender.sentMs = Math.max(capturedMs, causeMs, spacedMs);
    if (hasContent) {
      sender.arrivalMs = sender.sentMs + this.transitMs + TURNAROUND_MS;
      sender.end = tcp?.end;
      if (!sender.asks) this.answered.set(destination, sender);
    }
    return sender.sentMs;
  }
}

/** TCP shows what its sender had received. Any other packet is taken to answer the last. */
function answers(tcp: Arrival['tcp'], { end, isStream }: Sender): boolean {
  return tcp ? end !== undefined && ((tcp.ack - end) | 0) >= 0 : !isStream;
}
