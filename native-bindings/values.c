#include "values.h"

#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <uv.h>

bool refuse_type(napi_env env, const char *message) {
  napi_throw_type_error(env, NULL, message);
  return false;
}

bool refuse_range(napi_env env, const char *message) {
  napi_throw_range_error(env, NULL, message);
  return false;
}

bool get_arguments(napi_env env, napi_callback_info info, size_t count, napi_value *arguments) {
  size_t given = count;
  napi_status status = napi_get_cb_info(env, info, &given, arguments, NULL, NULL);
  return (status == napi_ok && given == count) || refuse_type(env, "wrong number of arguments");
}

bool get_flag(napi_env env, napi_value value, bool *flag) {
  return napi_get_value_bool(env, value, flag) == napi_ok || refuse_type(env, "expected a boolean");
}

bool get_integer(napi_env env, napi_value value, int32_t min, int32_t max, int32_t *integer) {
  // Read as a double, because the conversion to int32 would wrap a large number into range.
  double number;
  if (napi_get_value_double(env, value, &number) != napi_ok) {
    return refuse_type(env, "expected a number");
  }
  if (!(number >= min && number <= max) || number != (int32_t)number) {
    return refuse_range(env, "a number is out of range");
  }
  *integer = (int32_t)number;
  return true;
}

bool get_elements(napi_env env, napi_value value, napi_typedarray_type type, Elements *elements) {
  napi_typedarray_type actual;
  napi_status status =
      napi_get_typedarray_info(env, value, &actual, &elements->length, &elements->data, NULL, NULL);
  return (status == napi_ok && actual == type) || refuse_type(env, "wrong kind of typed array");
}

bool get_interface_name(napi_env env, napi_value value, char *name) {
  size_t length;
  if (napi_get_value_string_utf8(env, value, NULL, 0, &length) != napi_ok) {
    return refuse_type(env, "expected a string");
  }
  if (length >= IFNAMSIZ) return refuse_range(env, "an interface name is too long");
  napi_get_value_string_utf8(env, value, name, IFNAMSIZ, NULL);
  return strlen(name) == length || refuse_range(env, "an interface name holds a NUL");
}

napi_value make_integer(napi_env env, int32_t integer) {
  napi_value value = NULL;
  napi_create_int32(env, integer, &value);
  return value;
}

static napi_value make_string(napi_env env, const char *text) {
  napi_value value = NULL;
  napi_create_string_utf8(env, text, NAPI_AUTO_LENGTH, &value);
  return value;
}

napi_value throw_system_error(napi_env env, const char *syscall, int error) {
  char code[32], message[128];
  uv_err_name_r(-error, code, sizeof code);
  snprintf(message, sizeof message, "%s: %s, %s", code, strerror(error), syscall);

  napi_value thrown;
  if (napi_create_error(env, make_string(env, code), make_string(env, message), &thrown)) {
    return NULL;
  }
  napi_set_named_property(env, thrown, "errno", make_integer(env, -error));
  napi_set_named_property(env, thrown, "syscall", make_string(env, syscall));
  napi_throw(env, thrown);
  return NULL;
}
