#include "open.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stddef.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/un.h>
#include <unistd.h>

// After the C library's headers, whose definitions these would repeat.
#include "endpoint.h"
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_tun.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <linux/sockios.h>

#include "handle.h"
#include "values.h"

#ifndef PACKET_IGNORE_OUTGOING
#define PACKET_IGNORE_OUTGOING 23
#endif

static int open_socket(int family, int type, int protocol) {
  return socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
}

static int set_option(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

/** Throws `errno`, after closing what was opened so far. */
static napi_value abandon(napi_env env, int fd, const char *syscall) {
  int error = errno;
  if (fd >= 0) close(fd);
  return throw_system_error(env, syscall, error);
}

/** openTun(name, isTap) */
napi_value js_open_tun(napi_env env, napi_callback_info info) {
  napi_value arguments[2];
  struct ifreq request = {0};
  bool is_tap;
  if (!get_arguments(env, info, 2, arguments) ||
      !get_interface_name(env, arguments[0], request.ifr_name) ||
      !get_flag(env, arguments[1], &is_tap)) {
    return NULL;
  }
  int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
  if (fd < 0) return abandon(env, fd, "open");
  // Exclusive, so that an interface of somebody else's is never taken over.
  request.ifr_flags = (short)((is_tap ? IFF_TAP : IFF_TUN) | IFF_NO_PI | IFF_TUN_EXCL);
  if (ioctl(fd, TUNSETIFF, &request) < 0) return abandon(env, fd, "ioctl");
  return make_handle(env, fd, KIND_TUN, 0);
}

static int attach_filter(int fd, Elements program) {
  struct sock_fprog filter = {
      .len = (unsigned short)(program.length / sizeof(struct sock_filter)),
      .filter = program.data,
  };
  return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter);
}

/** openPacketSocket(interfaceName, filter, seesOutgoing) */
napi_value js_open_packet_socket(napi_env env, napi_callback_info info) {
  napi_value arguments[3];
  char name[IFNAMSIZ];
  Elements filter;
  bool sees_outgoing;
  if (!get_arguments(env, info, 3, arguments) || !get_interface_name(env, arguments[0], name) ||
      !get_elements(env, arguments[1], napi_uint8_array, &filter) ||
      !get_flag(env, arguments[2], &sees_outgoing)) {
    return NULL;
  }
  if (filter.length % sizeof(struct sock_filter) ||
      filter.length > BPF_MAXINSNS * sizeof(struct sock_filter)) {
    refuse_range(env, "a filter has the wrong length");
    return NULL;
  }
  int ifindex = (int)if_nametoindex(name);
  if (ifindex == 0) return abandon(env, -1, "if_nametoindex");

  // With protocol 0 nothing arrives until the bind, when the filter is in place.
  int fd = open_socket(AF_PACKET, SOCK_RAW, 0);
  if (fd < 0) return abandon(env, fd, "socket");
  if (attach_filter(fd, filter) < 0) return abandon(env, fd, "setsockopt");
  // Saves a clone of each frame sent. Before Linux 4.20 it fails, and the filter does the job.
  if (!sees_outgoing) set_option(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);

  Address local = {
      .link = {.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = ifindex}};
  if (bind(fd, &local.any, sizeof local.link) < 0) return abandon(env, fd, "bind");
  napi_value handle = make_handle(env, fd, KIND_PACKET, ifindex);
  if (handle) get_handle(env, handle)->sees_outgoing = sees_outgoing;
  return handle;
}

/** openUdpSocket(endpoint, interfaceName) */
napi_value js_open_udp_socket(napi_env env, napi_callback_info info) {
  napi_value arguments[2];
  Elements endpoint;
  char name[IFNAMSIZ] = {0};
  if (!get_arguments(env, info, 2, arguments) ||
      !get_elements(env, arguments[0], napi_uint8_array, &endpoint) ||
      !get_interface_name(env, arguments[1], name)) {
    return NULL;
  }
  if (endpoint.length != ENDPOINT_SIZE) {
    refuse_range(env, "an endpoint has the wrong length");
    return NULL;
  }
  int family = is_ipv4_endpoint(endpoint.data) ? AF_INET : AF_INET6;
  int fd = open_socket(family, SOCK_DGRAM, 0);
  if (fd < 0) return abandon(env, fd, "socket");
  // Without RECVERR, a datagram for which the interface's queue has no room counts as sent (ip(7)).
  if (set_option(fd, IPPROTO_IP, IP_RECVERR, 1) < 0 ||
      (family == AF_INET6 && (set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0) < 0 ||
                              set_option(fd, IPPROTO_IPV6, IPV6_RECVERR, 1) < 0)) ||
      (name[0] && setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, name, sizeof name) < 0)) {
    return abandon(env, fd, "setsockopt");
  }
  Address local;
  socklen_t size = endpoint_to_address(endpoint.data, family, &local);
  if (bind(fd, &local.any, size) < 0) return abandon(env, fd, "bind");
  return make_handle(env, fd, family == AF_INET ? KIND_UDP4 : KIND_UDP6, 0);
}

/** openNetlinkSocket(groups) */
napi_value js_open_netlink_socket(napi_env env, napi_callback_info info) {
  napi_value argument;
  int32_t groups;
  if (!get_arguments(env, info, 1, &argument) ||
      !get_integer(env, argument, 0, INT32_MAX, &groups)) {
    return NULL;
  }
  int fd = open_socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);
  if (fd < 0) return abandon(env, fd, "socket");
  struct sockaddr_nl local = {.nl_family = AF_NETLINK, .nl_groups = (uint32_t)groups};
  if (bind(fd, (struct sockaddr *)&local, sizeof local) < 0) return abandon(env, fd, "bind");
  return make_handle(env, fd, KIND_NETLINK, 0);
}

/** sendUnixDatagram(address, message) */
napi_value js_send_unix_datagram(napi_env env, napi_callback_info info) {
  napi_value arguments[2];
  Elements address, message;
  if (!get_arguments(env, info, 2, arguments) ||
      !get_elements(env, arguments[0], napi_uint8_array, &address) ||
      !get_elements(env, arguments[1], napi_uint8_array, &message)) {
    return NULL;
  }
  struct sockaddr_un remote = {.sun_family = AF_UNIX};
  if (address.length == 0 || address.length > sizeof remote.sun_path) {
    refuse_range(env, "a socket's address has the wrong length");
    return NULL;
  }
  memcpy(remote.sun_path, address.data, address.length);
  socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + address.length);
  int fd = open_socket(AF_UNIX, SOCK_DGRAM, 0);
  if (fd < 0) return abandon(env, fd, "socket");
  if (sendto(fd, message.data, message.length, 0, (struct sockaddr *)&remote, size) < 0) {
    return abandon(env, fd, "sendto");
  }
  close(fd);
  return NULL;
}

static Handle *get_handle_and_setting(napi_env env, napi_callback_info info, int32_t *setting) {
  napi_value arguments[2];
  bool valid = get_arguments(env, info, 2, arguments) &&
               get_integer(env, arguments[1], 0, INT32_MAX, setting);
  return valid ? get_handle(env, arguments[0]) : NULL;
}

/** setMark(handle, mark) */
napi_value js_set_mark(napi_env env, napi_callback_info info) {
  int32_t mark;
  Handle *handle = get_handle_and_setting(env, info, &mark);
  if (!handle || set_option(handle->fd, SOL_SOCKET, SO_MARK, mark) == 0) return NULL;
  return throw_system_error(env, "setsockopt", errno);
}

/** setClass(handle, priority, tos) */
napi_value js_set_class(napi_env env, napi_callback_info info) {
  napi_value arguments[3];
  Handle *handle;
  int32_t priority, tos;
  if (!get_arguments(env, info, 3, arguments) || !(handle = get_handle(env, arguments[0])) ||
      !get_integer(env, arguments[1], 0, INT32_MAX, &priority) ||
      !get_integer(env, arguments[2], 0, UINT8_MAX, &tos)) {
    return NULL;
  }
  // A mark that is refused is no reason to lose the frame. IP_TOS sets a priority too, so it is first.
  if (is_udp(handle)) set_option(handle->fd, IPPROTO_IP, IP_TOS, tos);
  if (handle->kind == KIND_UDP6) set_option(handle->fd, IPPROTO_IPV6, IPV6_TCLASS, tos);
  set_option(handle->fd, SOL_SOCKET, SO_PRIORITY, priority);
  return NULL;
}

/** In a user namespace forcing is not allowed, and the size stops at the sysctl's maximum. */
static napi_value set_buffer(napi_env env, napi_callback_info info, int forced, int capped) {
  int32_t bytes;
  Handle *handle = get_handle_and_setting(env, info, &bytes);
  if (!handle || set_option(handle->fd, SOL_SOCKET, forced, bytes) == 0 ||
      set_option(handle->fd, SOL_SOCKET, capped, bytes) == 0) {
    return NULL;
  }
  return throw_system_error(env, "setsockopt", errno);
}

/** setReceiveBuffer(handle, bytes) */
napi_value js_set_receive_buffer(napi_env env, napi_callback_info info) {
  return set_buffer(env, info, SO_RCVBUFFORCE, SO_RCVBUF);
}

/** setSendBuffer(handle, bytes) */
napi_value js_set_send_buffer(napi_env env, napi_callback_info info) {
  return set_buffer(env, info, SO_SNDBUFFORCE, SO_SNDBUF);
}

/** countQueued(handle) */
napi_value js_count_queued(napi_env env, napi_callback_info info) {
  napi_value argument;
  Handle *handle;
  if (!get_arguments(env, info, 1, &argument) || !(handle = get_handle(env, argument))) return NULL;
  int bytes = 0;
  if (ioctl(handle->fd, SIOCOUTQ, &bytes) < 0) return throw_system_error(env, "ioctl", errno);
  return make_integer(env, bytes);
}

/** countDrops(handle) */
napi_value js_count_drops(napi_env env, napi_callback_info info) {
  napi_value argument;
  Handle *handle;
  if (!get_arguments(env, info, 1, &argument) || !(handle = get_handle(env, argument))) return NULL;
  uint32_t memory[SK_MEMINFO_VARS] = {0};
  socklen_t size = sizeof memory;
  if (getsockopt(handle->fd, SOL_SOCKET, SO_MEMINFO, memory, &size) < 0) {
    return throw_system_error(env, "getsockopt", errno);
  }
  napi_value count = NULL;
  napi_create_uint32(env, memory[SK_MEMINFO_DROPS], &count);
  return count;
}
