// From JavaScript values to C and back. A function that returns false or NULL has thrown.
#pragma once

#include <node_api.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/** Elements of a typed array, valid until the call returns to JavaScript. */
typedef struct {
  void *data;
  size_t length;
} Elements;

bool get_arguments(napi_env env, napi_callback_info info, size_t count, napi_value *arguments);
bool get_flag(napi_env env, napi_value value, bool *flag);
bool get_integer(napi_env env, napi_value value, int32_t min, int32_t max, int32_t *integer);
bool get_elements(napi_env env, napi_value value, napi_typedarray_type type, Elements *elements);

/** `name` has room for IFNAMSIZ bytes. */
bool get_interface_name(napi_env env, napi_value value, char *name);

napi_value make_integer(napi_env env, int32_t integer);

bool refuse_type(napi_env env, const char *message);
bool refuse_range(napi_env env, const char *message);

/** Throws an error like those of node:fs, with `code`, `errno` and `syscall`. */
napi_value throw_system_error(napi_env env, const char *syscall, int error);
