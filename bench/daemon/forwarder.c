// The yardstick for the daemon: a tunnel that compresses nothing, checks nothing and counts nothing.
// It has the daemon's system calls, batch size and receive buffer, and copies no packet itself.
//
// Usage: forwarder TUNNEL INTERFACE OWN-MAC PEER-MAC
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <netinet/ether.h>
#include <netinet/in.h>
#include <netpacket/packet.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common.h"

enum { ETHERTYPE = 0x8888, RECEIVE_BUFFER_BYTES = 1 << 20, BATCHES_PER_TURN = 4 };

static Messages outbound, inbound;

static int open_tunnel(const char *name) {
  struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
  strncpy(request.ifr_name, name, IFNAMSIZ - 1);
  int fd = require(open("/dev/net/tun", O_RDWR | O_NONBLOCK), "/dev/net/tun");
  require(ioctl(fd, TUNSETIFF, &request), name);
  return fd;
}

static int open_wire(const char *name) {
  struct sockaddr_ll local = {
      .sll_family = AF_PACKET, .sll_protocol = htons(ETHERTYPE), .sll_ifindex = if_nametoindex(name)};
  int fd = require(socket(AF_PACKET, SOCK_RAW, 0), "socket");
  require(bind(fd, (struct sockaddr *)&local, sizeof local), name);
  set_receive_buffer(fd, RECEIVE_BUFFER_BYTES);
  return fd;
}

static void prepare_headers(const char *own_mac, const char *peer_mac) {
  struct ether_header header = {.ether_type = htons(ETHERTYPE)};
  memcpy(header.ether_shost, ether_aton(own_mac), ETH_ALEN);
  memcpy(header.ether_dhost, ether_aton(peer_mac), ETH_ALEN);
  for (int i = 0; i < BATCH; i++) memcpy(outbound.slots[i], &header, ETH_HLEN);
}

/** These two return how many packets there were. */
static int forward_out(int tunnel, int wire) {
  int count = 0;
  for (; count < BATCH; count++) {
    ssize_t length = read(tunnel, outbound.slots[count] + ETH_HLEN, SLOT_SIZE - ETH_HLEN);
    if (length < 0) break;
    outbound.parts[count].iov_len = ETH_HLEN + length;
  }
  send_all(wire, &outbound, count);
  return count;
}

static int forward_in(int wire, int tunnel) {
  int count = recvmmsg(wire, inbound.headers, BATCH, MSG_DONTWAIT, NULL);
  for (int i = 0; i < count; i++) {
    // It fails only until the tunnel has been set up.
    if (write(tunnel, inbound.slots[i] + ETH_HLEN, inbound.headers[i].msg_len - ETH_HLEN) < 0) break;
  }
  return count;
}

static void watch(int poller, int fd) {
  struct epoll_event event = {.events = EPOLLIN, .data.fd = fd};
  require(epoll_ctl(poller, EPOLL_CTL_ADD, fd, &event), "epoll_ctl");
}

int main(int count, char **arguments) {
  if (count != 5) return 2;
  int tunnel = open_tunnel(arguments[1]);
  int wire = open_wire(arguments[2]);
  prepare_messages(&outbound, SLOT_SIZE, NULL, 0);
  prepare_messages(&inbound, SLOT_SIZE, NULL, 0);
  prepare_headers(arguments[3], arguments[4]);
  int poller = require(epoll_create1(0), "epoll_create1");
  watch(poller, tunnel);
  watch(poller, wire);
  fputs("ready\n", stderr);
  for (;;) {
    struct epoll_event events[2];
    int ready = epoll_wait(poller, events, 2, -1);
    for (int i = 0; i < ready; i++) {
      bool is_out = events[i].data.fd == tunnel;
      for (int batch = 0; batch < BATCHES_PER_TURN; batch++) {
        if ((is_out ? forward_out(tunnel, wire) : forward_in(wire, tunnel)) < BATCH) break;
      }
    }
  }
}
