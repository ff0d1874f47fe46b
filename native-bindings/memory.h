#pragma once

#include <node_api.h>

napi_value js_return_freed_memory(napi_env env, napi_callback_info info);
