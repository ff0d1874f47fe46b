#include "handle.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "values.h"

// The handles that JavaScript holds, the last used first. Finding one here tells it from another
// addon's pointer, in far less time than Node-API takes to check a type tag.
static _Thread_local Handle *known;

/** Takes it out of the list, and returns whether it was there. */
static bool unlist(const void *pointer) {
  Handle **place = &known;
  while (*place && *place != pointer) place = &(*place)->next;
  if (!*place) return false;
  *place = (*place)->next;
  return true;
}

static void list(Handle *handle) {
  handle->next = known;
  known = handle;
}

static void free_poll(uv_handle_t *poll) { free(poll); }

static void close_handle(Handle *handle) {
  if (handle->fd < 0) return;
  if (handle->poll) {
    uv_close((uv_handle_t *)handle->poll, free_poll);
    handle->poll = NULL;
    napi_delete_reference(handle->env, handle->listener);
  }
  close(handle->fd);
  handle->fd = -1;
}

static void finalize(napi_env env, void *data, void *hint) {
  (void)hint;
  Handle *handle = data;
  unlist(handle);
  close_handle(handle);
  // Not on close, which the listener may call while it runs in this context.
  if (handle->context) napi_async_destroy(env, handle->context);
  free(handle);
}

napi_value make_handle(napi_env env, int fd, Kind kind, int ifindex) {
  Handle *handle = malloc(sizeof *handle);
  napi_value object;
  if (!handle || napi_create_external(env, handle, finalize, NULL, &object)) {
    free(handle);
    close(fd);
    return throw_system_error(env, "malloc", ENOMEM);
  }
  *handle = (Handle){.fd = fd, .kind = kind, .ifindex = ifindex, .env = env};
  list(handle);
  return object;
}

Handle *get_handle(napi_env env, napi_value value) {
  void *handle = NULL;
  if (napi_get_value_external(env, value, &handle) || !unlist(handle)) {
    refuse_type(env, "expected a handle");
    return NULL;
  }
  list(handle);
  return handle;
}

bool is_udp(const Handle *handle) { return handle->kind == KIND_UDP4 || handle->kind == KIND_UDP6; }

bool discard_reports(const Handle *handle) {
  enum { MOST_AT_ONCE = 256 };
  int count = 0;
  struct msghdr report = {0};
  while (is_udp(handle) && count < MOST_AT_ONCE && recvmsg(handle->fd, &report, MSG_ERRQUEUE) >= 0) {
    count++;
  }
  return count > 0;
}

/** Clears the error of a socket. A TUN's only error is that its interface was deleted. */
static int take_error(const Handle *handle) {
  if (handle->kind == KIND_TUN) return ENODEV;
  discard_reports(handle);
  int error = 0;
  socklen_t size = sizeof error;
  return getsockopt(handle->fd, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

static void on_poll(uv_poll_t *poll, int status, int events) {
  Handle *handle = poll->data;
  napi_env env = handle->env;
  napi_handle_scope scope;
  if (napi_open_handle_scope(env, &scope)) return;

  napi_value listener, thrown;
  napi_value outcome = make_integer(env, status < 0 ? -take_error(handle) : events);
  napi_get_reference_value(env, handle->listener, &listener);
  // Any object will do for `this`, and this one is at hand.
  if (napi_make_callback(env, handle->context, listener, listener, 1, &outcome, NULL) ==
      napi_pending_exception) {
    napi_get_and_clear_last_exception(env, &thrown);
    napi_fatal_exception(env, thrown);
  }
  napi_close_handle_scope(env, scope);
}

static int attach_poll(Handle *handle) {
  uv_loop_t *loop;
  if (napi_get_uv_event_loop(handle->env, &loop)) return EINVAL;
  uv_poll_t *poll = malloc(sizeof *poll);
  if (!poll) return ENOMEM;
  int status = uv_poll_init(loop, poll, handle->fd);
  if (status < 0) {
    free(poll);
    return -status;
  }
  poll->data = handle;
  handle->poll = poll;
  return 0;
}

/** listen(handle, listener) */
napi_value js_listen(napi_env env, napi_callback_info info) {
  napi_value arguments[2], name;
  napi_valuetype type;
  Handle *handle;
  if (!get_arguments(env, info, 2, arguments) || !(handle = get_handle(env, arguments[0]))) {
    return NULL;
  }
  if (napi_typeof(env, arguments[1], &type) || type != napi_function) {
    refuse_type(env, "expected a function");
    return NULL;
  }
  int error = handle->fd < 0 ? EBADF : handle->poll ? EEXIST : attach_poll(handle);
  if (error) return throw_system_error(env, "uv_poll_init", error);

  napi_create_reference(env, arguments[1], 1, &handle->listener);
  napi_create_string_utf8(env, "rohcd:port", NAPI_AUTO_LENGTH, &name);
  napi_async_init(env, NULL, name, &handle->context);
  return NULL;
}

/** watch(handle, events) */
napi_value js_watch(napi_env env, napi_callback_info info) {
  napi_value arguments[2];
  Handle *handle;
  int32_t events;
  if (!get_arguments(env, info, 2, arguments) || !(handle = get_handle(env, arguments[0])) ||
      !get_integer(env, arguments[1], 0, UV_READABLE | UV_WRITABLE, &events) || !handle->poll) {
    return NULL;
  }
  int status = events ? uv_poll_start(handle->poll, events, on_poll) : uv_poll_stop(handle->poll);
  return status < 0 ? throw_system_error(env, "uv_poll_start", -status) : NULL;
}

/** close(handle) */
napi_value js_close(napi_env env, napi_callback_info info) {
  napi_value argument;
  Handle *handle;
  if (get_arguments(env, info, 1, &argument) && (handle = get_handle(env, argument))) {
    close_handle(handle);
  }
  return NULL;
}
