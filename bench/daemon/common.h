// What the forwarder and the load generator share.
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

enum { BATCH = 64, SLOT_SIZE = 2048 };

typedef struct {
  struct mmsghdr headers[BATCH];
  struct iovec parts[BATCH];
  unsigned char slots[BATCH][SLOT_SIZE];
} Messages;

static int require(int outcome, const char *what) {
  if (outcome >= 0) return outcome;
  perror(what);
  exit(1);
}

static void prepare_messages(Messages *messages, size_t length, void *name, socklen_t name_size) {
  for (int i = 0; i < BATCH; i++) {
    messages->parts[i] = (struct iovec){messages->slots[i], length};
    messages->headers[i].msg_hdr = (struct msghdr){
        .msg_name = name, .msg_namelen = name_size, .msg_iov = &messages->parts[i], .msg_iovlen = 1};
  }
}

/** In a user namespace forcing is not allowed, and the size stops at the sysctl's maximum. */
static void set_receive_buffer(int fd, int bytes) {
  if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof bytes) == 0) return;
  require(setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes), "SO_RCVBUF");
}

/** A message that the kernel refuses is lost. */
static void send_all(int fd, Messages *messages, int count) {
  for (int done = 0; done < count;) {
    int sent = sendmmsg(fd, messages->headers + done, count - done, 0);
    done += sent > 0 ? sent : 1;
  }
}
