import { expect, test } from 'vitest';
import { rohcd } from '../support/cli.ts';
import { describeNeeding, program, sharedFiles, sharedPath } from '../support/needs.ts';
import { tsharkFields } from '../support/tshark.ts';

describeNeeding([sharedFiles, program('tshark')], 'rohcd compress, as tshark reads it', () => {
  test.each([[[]], [['--rtp-ports', '9,2006']]])(
    'has the SSRC and ports of a call in its RTP IR packets (flags: %j)',
    async (flags) => {
      const source = sharedPath('captures', 'g711a.pcap');
      const { bytes } = await rohcd(['compress', source, '-', ...flags]);
      const [original] = tsharkFields(
        source,
        ['rtp.ssrc', 'udp.srcport', 'udp.dstport'],
        ...['-d', 'udp.port==2006,rtp'],
      );
      const fields = ['rohc.rtp.ssrc', 'rohc.udp_src_port', 'rohc.udp_dst_port'];
      const irs = tsharkFields(bytes, fields, '-Y', 'rohc.ir_packet && rohc.profile == 1');
      expect(irs.length).toBeGreaterThan(0);
      for (const ir of irs) expect(ir.map(Number)).toEqual(original.map(Number));
    },
  );
});
