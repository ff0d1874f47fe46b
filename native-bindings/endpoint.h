// A UDP endpoint as JavaScript writes it: an IPv6 address, in which IPv4 is mapped (RFC 4291
// §2.5.5.2), and a port, both in network order.
#pragma once

#include <linux/if_packet.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

enum { ENDPOINT_SIZE = 18 };

typedef union {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
  struct sockaddr_ll link;
} Address;

bool is_ipv4_endpoint(const uint8_t *endpoint);

/** Returns the size of the address, which is for a socket of `family` if it can be. */
socklen_t endpoint_to_address(const uint8_t *endpoint, int family, Address *address);

void address_to_endpoint(const Address *address, uint8_t *endpoint);
