// A file descriptor as JavaScript holds it. It outlives `close`, so that a late call finds it
// closed and never reaches a descriptor that has been reused.
#pragma once

#include <node_api.h>
#include <stdbool.h>
#include <uv.h>

typedef enum { KIND_TUN, KIND_PACKET, KIND_UDP4, KIND_UDP6, KIND_NETLINK } Kind;

typedef struct Handle {
  int fd;  // -1 once closed
  Kind kind;
  int ifindex;  // of a packet socket
  bool sees_outgoing;  // likewise
  napi_env env;
  uv_poll_t *poll;  // NULL until watched
  napi_ref listener;
  napi_async_context context;
  struct Handle *next;
} Handle;

/** Takes over `fd`, also when it fails. */
napi_value make_handle(napi_env env, int fd, Kind kind, int ifindex);

/** Throws and returns NULL unless `value` came from `make_handle`. */
Handle *get_handle(napi_env env, napi_value value);

napi_value js_listen(napi_env env, napi_callback_info info);
napi_value js_watch(napi_env env, napi_callback_info info);
napi_value js_close(napi_env env, napi_callback_info info);

bool is_udp(const Handle *handle);
/** Empties a UDP socket's queue of ICMP errors, and returns whether it had any. */
bool discard_reports(const Handle *handle);
