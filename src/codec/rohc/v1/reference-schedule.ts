/** At this distance from the acknowledged reference, to renew it before R-0's six bits run out. */
const RENEWAL_DISTANCE = 40;
/** While an ACK is wanted, after every so many packets. */
const RETRY_PACKETS = 6;
/** But where every packet breaks the pattern, a new reference gains little. */
const IRREGULAR_RETRY_PACKETS = 16;
/** Nor where so many are in flight that no ACK could bring R-0 back. */
const FAR_DISTANCE = 128;
const FAR_RETRY_PACKETS = 32;
/** Four in a round trip are enough, so a fast flow waits longer, up to this. An outage does not. */
const LONGEST_RETRY_PACKETS = 128;

/** When R-mode sends a header with a CRC, which is a reference and costs an ACK (RFC 3095 §5.5.1.2). */
export class ReferenceSchedule {
  private packetsSinceReference = 0;
  private referenceWasIrregular = false;
  private farRetryPackets = FAR_RETRY_PACKETS;

  noteReference(changes: number): void {
    this.packetsSinceReference = 0;
    this.referenceWasIrregular = changes !== 0;
  }

  /** @param inFlight how far the last packet is from the reference that has been acknowledged */
  noteAck(inFlight: number): void {
    const share = Math.max(inFlight >> 2, FAR_RETRY_PACKETS);
    this.farRetryPackets = Math.min(share, LONGEST_RETRY_PACKETS);
  }

  /** Notes packets that were not references. */
  count(packets: number): void {
    this.packetsSinceReference += packets;
  }

  /** @param distance of the packet's sequence number from the acknowledged reference */
  isDue(unsure: number, changes: number, distance: number): boolean {
    const since = this.packetsSinceReference;
    if (unsure === 0) return distance >= RENEWAL_DISTANCE && since >= this.retryPackets(distance);
    const keepsBreaking = changes !== 0 && this.referenceWasIrregular;
    return since >= (keepsBreaking ? IRREGULAR_RETRY_PACKETS : RETRY_PACKETS);
  }

  /** For at least how many steady packets, after one at this distance, no reference is due. */
  packetsBeforeReference(distance: number): number {
    const untilRetry = this.retryPackets(distance + 1) - this.packetsSinceReference;
    return Math.max(RENEWAL_DISTANCE - 1 - distance, untilRetry);
  }

  private retryPackets(distance: number): number {
    return distance > FAR_DISTANCE ? this.farRetryPackets : RETRY_PACKETS;
  }
}
