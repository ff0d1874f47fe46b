// The system calls that Node lacks. src/io/addon.ts declares and describes each export.
#include "handle.h"
#include "memory.h"
#include "open.h"
#include "transfer.h"

#define EXPORT(name, function) {name, NULL, function, NULL, NULL, NULL, napi_enumerable, NULL}

NAPI_MODULE_INIT() {
  static const napi_property_descriptor functions[] = {
      EXPORT("openTun", js_open_tun),
      EXPORT("openPacketSocket", js_open_packet_socket),
      EXPORT("openUdpSocket", js_open_udp_socket),
      EXPORT("openNetlinkSocket", js_open_netlink_socket),
      EXPORT("sendUnixDatagram", js_send_unix_datagram),
      EXPORT("setMark", js_set_mark),
      EXPORT("setClass", js_set_class),
      EXPORT("setReceiveBuffer", js_set_receive_buffer),
      EXPORT("setSendBuffer", js_set_send_buffer),
      EXPORT("countQueued", js_count_queued),
      EXPORT("countDrops", js_count_drops),
      EXPORT("receive", js_receive),
      EXPORT("send", js_send),
      EXPORT("listen", js_listen),
      EXPORT("watch", js_watch),
      EXPORT("close", js_close),
      EXPORT("returnFreedMemory", js_return_freed_memory),
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
