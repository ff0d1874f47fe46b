#include "endpoint.h"

#include <string.h>

enum { IPV4_AT = 12, PORT_AT = 16 };

static const uint8_t MAPPED_PREFIX[IPV4_AT] = {[10] = 0xff, [11] = 0xff};

bool is_ipv4_endpoint(const uint8_t *endpoint) {
  return memcmp(endpoint, MAPPED_PREFIX, IPV4_AT) == 0;
}

socklen_t endpoint_to_address(const uint8_t *endpoint, int family, Address *address) {
  if (family == AF_INET && is_ipv4_endpoint(endpoint)) {
    address->v4 = (struct sockaddr_in){.sin_family = AF_INET};
    memcpy(&address->v4.sin_addr, endpoint + IPV4_AT, sizeof address->v4.sin_addr);
    memcpy(&address->v4.sin_port, endpoint + PORT_AT, sizeof address->v4.sin_port);
    return sizeof address->v4;
  }
  address->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6};
  memcpy(&address->v6.sin6_addr, endpoint, sizeof address->v6.sin6_addr);
  memcpy(&address->v6.sin6_port, endpoint + PORT_AT, sizeof address->v6.sin6_port);
  return sizeof address->v6;
}

void address_to_endpoint(const Address *address, uint8_t *endpoint) {
  if (address->any.sa_family == AF_INET) {
    memcpy(endpoint, MAPPED_PREFIX, IPV4_AT);
    memcpy(endpoint + IPV4_AT, &address->v4.sin_addr, sizeof address->v4.sin_addr);
    memcpy(endpoint + PORT_AT, &address->v4.sin_port, sizeof address->v4.sin_port);
  } else {
    memcpy(endpoint, &address->v6.sin6_addr, sizeof address->v6.sin6_addr);
    memcpy(endpoint + PORT_AT, &address->v6.sin6_port, sizeof address->v6.sin6_port);
  }
}
