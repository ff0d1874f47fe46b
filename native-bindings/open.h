// Opening and setting up each kind of descriptor. All are non-blocking and closed on exec.
#pragma once

#include <node_api.h>

napi_value js_open_tun(napi_env env, napi_callback_info info);
napi_value js_open_packet_socket(napi_env env, napi_callback_info info);
napi_value js_open_udp_socket(napi_env env, napi_callback_info info);
napi_value js_open_netlink_socket(napi_env env, napi_callback_info info);
napi_value js_send_unix_datagram(napi_env env, napi_callback_info info);
napi_value js_set_mark(napi_env env, napi_callback_info info);
napi_value js_set_class(napi_env env, napi_callback_info info);
napi_value js_set_receive_buffer(napi_env env, napi_callback_info info);
napi_value js_set_send_buffer(napi_env env, napi_callback_info info);
napi_value js_count_queued(napi_env env, napi_callback_info info);
napi_value js_count_drops(napi_env env, napi_callback_info info);
