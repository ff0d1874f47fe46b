// The link types that rohcd reads, by their numbers in tcpdump.org's registry.
import { LinkType } from '../frame.ts';
import { EtherType, type Next } from './cursor.ts';
import { ethernet, ppp, pppoe } from './ethernet.ts';
import { linuxSll, linuxSll2, loopback, nflog } from './host.ts';
import { ciscoHdlc, frameRelay, pppOrCiscoHdlc, withDirection } from './serial.ts';
import { ppi, prismOrAvs, radiotap, wlan } from './wlan.ts';

export const LINK_LAYERS: ReadonlyMap<number, Next> = new Map<number, Next>([
  [LinkType.Null, loopback],
  [LinkType.Ethernet, ethernet],
  [9, pppOrCiscoHdlc],
  // Raw IP as systems numbered it before the registry.
  [12, EtherType.Raw],
  [14, EtherType.Raw],
  [50, pppOrCiscoHdlc],
  [51, pppoe],
  [LinkType.Raw, EtherType.Raw],
  [104, ciscoHdlc],
  [105, wlan],
  [107, frameRelay],
  [108, loopback],
  [112, ciscoHdlc],
  [LinkType.LinuxSll, linuxSll],
  [119, prismOrAvs],
  [LinkType.Radiotap, radiotap],
  [163, prismOrAvs],
  // pppd writes the direction in place of the address.
  [166, withDirection(ppp, 2)],
  [192, ppi],
  [204, withDirection(pppOrCiscoHdlc)],
  [205, withDirection(ciscoHdlc)],
  [206, withDirection(frameRelay)],
  [228, EtherType.Raw],
  [229, EtherType.Raw],
  [239, nflog],
  [276, linuxSll2],
]);
