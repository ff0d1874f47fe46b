// Sends 92-byte UDP packets out of an interface, and receives them in another network namespace.
// The receiving kernel verifies both checksums, so a packet that was restored wrongly counts as lost.
// It never waits on its socket, so that the tunnel's far end pays for no wake-up.
//
// Usage: load INTERFACE NAMESPACE-FILE SOURCE DESTINATION SECONDS RATE FLOWS LIFETIME IS-RTP IS-TIMED
// load.ts describes the arguments and the JSON that is printed.
#include <arpa/inet.h>
#include <fcntl.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <netpacket/packet.h>
#include <sched.h>
#include <stddef.h>
#include <string.h>
#include <time.h>

#include "common.h"

enum {
  PORT = 9000,
  FIRST_SOURCE_PORT = 10000,
  SOURCE_PORTS = 55000,
  /** Fewer than the 500 packets that a TUN queues. */
  WINDOW = 448,
  NAP_NS = 50000,
  /** After so long a silence, what is in flight is lost. */
  PATIENCE_NS = 1000000000,
  RECEIVE_BUFFER_BYTES = 8 << 20,
  MAX_DELAYS = 100000,
};

typedef struct __attribute__((packed)) {
  /** RTP's fields, or zeros. */
  uint8_t flags, payload_type;
  uint16_t sn;
  uint32_t ts, ssrc;
  int64_t sequence, sent_ns;
  uint8_t filler[36];
} Payload;

typedef struct {
  struct iphdr ip;
  struct udphdr udp;
  Payload payload;
} Packet;

static struct {
  in_addr_t source, destination;
  double seconds, rate;
  long flows, lifetime;
  bool is_rtp, is_timed;
} plan;

static Messages outbound, inbound;
static char stamps[BATCH][CMSG_SPACE(sizeof(struct timespec))];
/** `settled` packets have arrived or been lost. */
static int64_t sent, received, settled, out_of_order;
static int64_t delays_ns[MAX_DELAYS];

static int64_t ns_of(struct timespec time) { return time.tv_sec * 1000000000LL + time.tv_nsec; }

static int64_t read_clock(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return ns_of(now);
}

static void nap(int64_t ns) { nanosleep(&(struct timespec){.tv_nsec = ns}, NULL); }

static uint16_t checksum(uint32_t sum, const void *bytes, size_t length) {
  for (size_t at = 0; at < length; at += 2) {
    uint16_t word;
    memcpy(&word, (const char *)bytes + at, sizeof word);
    sum += word;
  }
  sum = (sum & 0xffff) + (sum >> 16);
  return ~(sum + (sum >> 16));
}

/** The flows take turns. Each is replaced after `lifetime` packets, but not all at once. */
static void write_packet(void *slot, int64_t sequence) {
  int64_t place = sequence % plan.flows, round = sequence / plan.flows;
  int64_t generation = plan.lifetime ? (round + place) / plan.lifetime : 0;
  uint32_t flow = place + generation * plan.flows;
  Packet packet = {
      .ip = {.version = 4, .ihl = 5, .tot_len = htons(sizeof packet), .id = htons(round),
             .frag_off = htons(IP_DF), .ttl = 64, .protocol = IPPROTO_UDP, .saddr = plan.source,
             .daddr = plan.destination},
      .udp = {.source = htons(FIRST_SOURCE_PORT + flow % SOURCE_PORTS), .dest = htons(PORT),
              .len = htons(sizeof packet - sizeof packet.ip)},
  };
  if (plan.is_rtp) packet.payload = (Payload){0x80, 18, htons(round), htonl(160 * round), flow, 0, 0, {0}};
  packet.payload.sequence = sequence;
  if (plan.is_timed) packet.payload.sent_ns = read_clock(CLOCK_REALTIME);
  packet.ip.check = checksum(0, &packet.ip, sizeof packet.ip);
  // The addresses, which belong to the pseudo-header, lie just before the UDP header.
  size_t from = offsetof(Packet, ip.saddr);
  uint32_t rest = htons(IPPROTO_UDP) + packet.udp.len;
  packet.udp.check = checksum(rest, (char *)&packet + from, sizeof packet - from) ?: 0xffff;
  memcpy(slot, &packet, sizeof packet);
}

static int send_batch(int fd, int64_t due) {
  int count = due < BATCH ? due : BATCH;
  for (int i = 0; i < count; i++) write_packet(outbound.slots[i], sent++);
  send_all(fd, &outbound, count);
  return count;
}

/** The kernel's stamp is from when the packet came out of the tunnel, not from when it is read. */
static void note_delay(struct msghdr *header, int64_t sent_ns) {
  struct cmsghdr *stamp = CMSG_FIRSTHDR(header);
  require(stamp && received < MAX_DELAYS ? 0 : -1, "cannot note a delay");
  struct timespec arrival;
  memcpy(&arrival, CMSG_DATA(stamp), sizeof arrival);
  delays_ns[received] = ns_of(arrival) - sent_ns;
}

static int receive_batch(int fd) {
  for (int i = 0; i < BATCH && plan.is_timed; i++) {
    inbound.headers[i].msg_hdr.msg_control = stamps[i];
    inbound.headers[i].msg_hdr.msg_controllen = sizeof stamps[i];
  }
  int count = recvmmsg(fd, inbound.headers, BATCH, MSG_DONTWAIT, NULL);
  for (int i = 0; i < count; i++, received++) {
    const Payload *payload = (Payload *)inbound.slots[i];
    if (plan.is_timed) note_delay(&inbound.headers[i].msg_hdr, payload->sent_ns);
    if (payload->sequence < settled) out_of_order++;
    else settled = payload->sequence + 1;
  }
  return count > 0 ? count : 0;
}

static int open_source(const char *interface) {
  static struct sockaddr_ll everyone = {.sll_family = AF_PACKET, .sll_halen = ETH_ALEN};
  everyone.sll_protocol = htons(ETH_P_IP);
  everyone.sll_ifindex = if_nametoindex(interface);
  memset(everyone.sll_addr, 0xff, ETH_ALEN);
  require(everyone.sll_ifindex ? 0 : -1, interface);
  prepare_messages(&outbound, sizeof(Packet), &everyone, sizeof everyone);
  return require(socket(AF_PACKET, SOCK_DGRAM, 0), "socket");
}

static int open_sink(const char *namespace) {
  require(setns(require(open(namespace, O_RDONLY), namespace), CLONE_NEWNET), "setns");
  struct sockaddr_in local = {AF_INET, htons(PORT), {plan.destination}, {0}};
  int fd = require(socket(AF_INET, SOCK_DGRAM, 0), "socket");
  require(bind(fd, (struct sockaddr *)&local, sizeof local), "bind");
  set_receive_buffer(fd, RECEIVE_BUFFER_BYTES);
  int is_timed = plan.is_timed;
  require(setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &is_timed, sizeof is_timed), "setsockopt");
  prepare_messages(&inbound, SLOT_SIZE, NULL, 0);
  return fd;
}

/** After a stall it does not catch up in one burst, which would overflow the tunnel's queue. */
static int64_t packets_due(int64_t elapsed_ns) {
  if (plan.rate == 0) return WINDOW - (sent - settled);
  static int64_t skipped;
  int64_t due = plan.rate * elapsed_ns / 1e9 - sent - skipped;
  if (due > WINDOW) skipped += due - WINDOW;
  return due;
}

static void run(int source, int sink) {
  int64_t nap_ns = plan.rate > 0 && 1e9 / plan.rate > 4 * NAP_NS ? 1e9 / plan.rate / 4 : NAP_NS;
  int64_t start_ns = read_clock(CLOCK_MONOTONIC);
  for (int64_t elapsed_ns = 0; elapsed_ns < plan.seconds * 1e9;) {
    int64_t due = packets_due(elapsed_ns);
    int count = (due > 0 ? send_batch(source, due) : 0) + receive_batch(sink);
    if (count < BATCH) nap(nap_ns);
    elapsed_ns = read_clock(CLOCK_MONOTONIC) - start_ns;
  }
}

static void drain(int sink) {
  int64_t heard_ns = read_clock(CLOCK_MONOTONIC);
  while (settled < sent && read_clock(CLOCK_MONOTONIC) - heard_ns < PATIENCE_NS) {
    if (receive_batch(sink) > 0) heard_ns = read_clock(CLOCK_MONOTONIC);
    else nap(NAP_NS);
  }
}

static void read_plan(char **arguments) {
  plan.source = inet_addr(*arguments++);
  plan.destination = inet_addr(*arguments++);
  plan.seconds = atof(*arguments++);
  plan.rate = atof(*arguments++);
  plan.flows = atol(*arguments++);
  plan.lifetime = atol(*arguments++);
  plan.is_rtp = atoi(*arguments++);
  plan.is_timed = atoi(*arguments++);
}

int main(int count, char **arguments) {
  if (count != 11) return 2;
  read_plan(arguments + 3);
  int source = open_source(arguments[1]);
  int sink = open_sink(arguments[2]);
  run(source, sink);
  double rate = received / plan.seconds;
  double busy_share = read_clock(CLOCK_PROCESS_CPUTIME_ID) / 1e9 / plan.seconds;
  drain(sink);
  printf("{\"sent\":%lld,\"received\":%lld,\"outOfOrder\":%lld,", (long long)sent,
         (long long)received, (long long)out_of_order);
  printf("\"rate\":%f,\"busyShare\":%f,\"delaysUs\":[", rate, busy_share);
  for (int i = 0; plan.is_timed && i < received; i++) printf("%s%.2f", i ? "," : "", delays_ns[i] / 1e3);
  puts("]}");
  return 0;
}
