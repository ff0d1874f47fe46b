import { expect, test } from 'vitest';
import { FlowHash } from '../../../src/codec/rohc/framework/flow-key.ts';

const BUCKETS = 1024;

function bucketsAt(nowMs) {
  const hasher = new FlowHash();
  hasher.seed(nowMs);
  const headers = new DataView(new ArrayBuffer(24));
  headers.setInt32(12, 0x0a000001);
  headers.setInt32(16, 0x0a000002);
  return (ports) => {
    headers.setInt32(20, ports);
    return hasher.ofIpv4Tcp(headers, 0) & (BUCKETS - 1);
  };
}

test.each([1001, 1000.001])('flows that share a bucket at 1000 ms are apart at %d ms', (nowMs) => {
  const known = bucketsAt(1000);
  const chosen = [];
  for (let ports = 0; chosen.length < 64; ports++) if (known(ports) === 0) chosen.push(ports);
  expect(new Set(chosen.map(bucketsAt(nowMs))).size).toBeGreaterThan(55);
});

test('only the first packet seeds the hash', () => {
  const hasher = new FlowHash();
  hasher.seed(0);
  const first = hasher.mix(1, 2);
  hasher.seed(20);
  expect(hasher.mix(1, 2)).toBe(first);
});
