#include "transfer.h"

#include <errno.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "endpoint.h"
#include "handle.h"
#include "values.h"

enum { MAX_BATCH = 256, MAX_TRIES = 3, ETHERTYPE_AT = 12, ETHERNET_HEADER_SIZE = 14 };

/** One row of the Int32Array that src/io/batch.ts keeps. */
typedef struct {
  int32_t start;
  int32_t room;
  int32_t length;
  int32_t packet_type;
} Slot;

typedef struct {
  Handle *handle;
  Slot *slots;
  int count;
  /** Where the checked slots lie. Nothing reads `start` again: a packet could overwrite it. */
  struct iovec packets[MAX_BATCH];
} Batch;

typedef struct {
  struct mmsghdr headers[MAX_BATCH];
  Address addresses[MAX_BATCH];
} Messages;

typedef enum { RECEIVING, SENDING } Direction;

static int32_t least_size(const Handle *handle) {
  if (is_udp(handle)) return ENDPOINT_SIZE;
  return handle->kind == KIND_PACKET ? ETHERNET_HEADER_SIZE : 0;
}

static bool locate_packets(napi_env env, Batch *batch, Elements arena, Direction direction) {
  for (int i = 0; i < batch->count; i++) {
    Slot slot = batch->slots[i];
    int32_t size = direction == RECEIVING ? slot.room : slot.length;
    if (slot.start < 0 || size < least_size(batch->handle) ||
        (uint64_t)slot.start + (uint64_t)size > arena.length) {
      return refuse_range(env, "a slot is too short, or lies outside the arena");
    }
    batch->packets[i] = (struct iovec){(uint8_t *)arena.data + slot.start, (size_t)size};
  }
  return true;
}

static bool get_batch(napi_env env, napi_callback_info info, Direction direction, Batch *batch) {
  napi_value arguments[5];
  Elements arena, table;
  int32_t first, count;
  if (!get_arguments(env, info, 5, arguments) || !(batch->handle = get_handle(env, arguments[0])) ||
      !get_elements(env, arguments[1], napi_uint8_array, &arena) ||
      !get_elements(env, arguments[2], napi_int32_array, &table) ||
      !get_integer(env, arguments[3], 0, INT32_MAX, &first) ||
      !get_integer(env, arguments[4], 1, MAX_BATCH, &count)) {
    return false;
  }
  if ((size_t)first + (size_t)count > table.length / (sizeof(Slot) / sizeof(int32_t))) {
    return refuse_range(env, "the batch has fewer slots");
  }
  batch->slots = (Slot *)table.data + first;
  batch->count = count;
  return locate_packets(env, batch, arena, direction);
}

/** Leaves the endpoint out of what the kernel sees, and returns where it lies. */
static uint8_t *skip_endpoint(struct iovec *packet) {
  uint8_t *endpoint = packet->iov_base;
  *packet = (struct iovec){endpoint + ENDPOINT_SIZE, packet->iov_len - ENDPOINT_SIZE};
  return endpoint;
}

static void describe_message(Messages *messages, int i, struct iovec *packet, socklen_t name_size) {
  messages->headers[i].msg_hdr = (struct msghdr){
      .msg_name = name_size ? &messages->addresses[i] : NULL,
      .msg_namelen = name_size,
      .msg_iov = packet,
      .msg_iovlen = 1,
  };
}

// A TUN is not a socket, so it takes a system call for each packet. In a process with threads,
// read() and write() would add two atomic operations to each, for the sake of pthread_cancel.
static long transfer_one(long call, const Batch *batch, int i) {
  return syscall(call, (long)batch->handle->fd, batch->packets[i].iov_base, batch->packets[i].iov_len);
}

static int read_tun(Batch *batch) {
  for (int i = 0; i < batch->count; i++) {
    long length = transfer_one(SYS_read, batch, i);
    if (length < 0) return i > 0 ? i : -errno;
    batch->slots[i].length = (int32_t)length;
  }
  return batch->count;
}

static int write_tun(Batch *batch) {
  for (int i = 0; i < batch->count; i++) {
    if (transfer_one(SYS_write, batch, i) < 0) return i > 0 ? i : -errno;
  }
  return batch->count;
}

static int receive_messages(Batch *batch) {
  const Handle *handle = batch->handle;
  // The kernel copies out each sender's address only if it is asked to.
  socklen_t name_size = is_udp(handle) || handle->sees_outgoing ? sizeof(Address) : 0;
  Messages messages;
  for (int i = 0; i < batch->count; i++) {
    if (is_udp(handle)) skip_endpoint(&batch->packets[i]);
    describe_message(&messages, i, &batch->packets[i], name_size);
  }
  int count = recvmmsg(handle->fd, messages.headers, (unsigned)batch->count, 0, NULL);
  if (count < 0) return -errno;

  for (int i = 0; i < count; i++) {
    Slot *slot = &batch->slots[i];
    slot->length = (int32_t)messages.headers[i].msg_len;
    if (handle->sees_outgoing) slot->packet_type = messages.addresses[i].link.sll_pkttype;
    if (is_udp(handle)) {
      uint8_t *payload = batch->packets[i].iov_base;
      address_to_endpoint(&messages.addresses[i], payload - ENDPOINT_SIZE);
      slot->length += ENDPOINT_SIZE;
    }
  }
  return count;
}

/** Returns the size of the address, or 0 if the socket needs none. */
static socklen_t find_destination(const Handle *handle, struct iovec *packet, Address *address) {
  if (is_udp(handle)) {
    int family = handle->kind == KIND_UDP4 ? AF_INET : AF_INET6;
    return endpoint_to_address(skip_endpoint(packet), family, address);
  }
  if (handle->kind != KIND_PACKET) return 0;
  // Filters of tc go by this protocol, not by the one in the frame.
  address->link = (struct sockaddr_ll){.sll_family = AF_PACKET, .sll_ifindex = handle->ifindex};
  memcpy(&address->link.sll_protocol, (uint8_t *)packet->iov_base + ETHERTYPE_AT, sizeof(uint16_t));
  return sizeof address->link;
}

static int send_messages(Batch *batch) {
  Messages messages;
  for (int i = 0; i < batch->count; i++) {
    struct iovec *packet = &batch->packets[i];
    socklen_t name_size = find_destination(batch->handle, packet, &messages.addresses[i]);
    describe_message(&messages, i, packet, name_size);
  }
  // An ICMP message about an earlier datagram fails the next call, whatever that one sends.
  for (int tries = 1;; tries++) {
    int count = sendmmsg(batch->handle->fd, messages.headers, (unsigned)batch->count, 0);
    if (count >= 0) return count;
    int error = errno;
    if (error == EAGAIN || !discard_reports(batch->handle) || tries == MAX_TRIES) return -error;
  }
}

napi_value js_receive(napi_env env, napi_callback_info info) {
  Batch batch;
  if (!get_batch(env, info, RECEIVING, &batch)) return NULL;
  bool is_tun = batch.handle->kind == KIND_TUN;
  return make_integer(env, is_tun ? read_tun(&batch) : receive_messages(&batch));
}

napi_value js_send(napi_env env, napi_callback_info info) {
  Batch batch;
  if (!get_batch(env, info, SENDING, &batch)) return NULL;
  bool is_tun = batch.handle->kind == KIND_TUN;
  return make_integer(env, is_tun ? write_tun(&batch) : send_messages(&batch));
}
