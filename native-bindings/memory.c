#include "memory.h"

#include <malloc.h>

enum { LEAST_MAPPED_BLOCK = 16 * 1024 };

/** returnFreedMemory() */
napi_value js_return_freed_memory(napi_env env, napi_callback_info info) {
  (void)env;
  (void)info;
#ifdef __GLIBC__
  // V8's compiler threads work in blocks of up to 32 kB, megabytes of which glibc would keep for each
  // thread for ever. A block that has a mapping of its own goes back to the kernel (mallopt(3)).
  mallopt(M_MMAP_THRESHOLD, LEAST_MAPPED_BLOCK);
  malloc_trim(0);
#endif
  return NULL;
}
