#include "memory.h"

#include <malloc.h>

#include "values.h"

/** returnFreedMemory(leastBytes) */
napi_value js_return_freed_memory(napi_env env, napi_callback_info info) {
  napi_value argument;
  int32_t least_bytes;
  if (!get_arguments(env, info, 1, &argument) ||
      !get_integer(env, argument, 1, INT32_MAX, &least_bytes)) {
    return NULL;
  }
#ifdef __GLIBC__
  // A block that has a mapping of its own goes back to the kernel when it is freed (mallopt(3)).
  mallopt(M_MMAP_THRESHOLD, least_bytes);
  malloc_trim(0);
#endif
  return NULL;
}
