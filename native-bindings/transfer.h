// Moving batches of packets between a descriptor and the slots of an arena.
//
// Both calls take (handle, arena, slots, first, count) and work on `count` slots from `first`. They
// return how many they have done, or a negated errno if that is none. A slot of a UDP socket begins
// with the remote endpoint, as that of a packet socket begins with the Ethernet header.
#pragma once

#include <node_api.h>

napi_value js_receive(napi_env env, napi_callback_info info);
napi_value js_send(napi_env env, napi_callback_info info);
