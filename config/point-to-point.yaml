# Two routers on one Ethernet segment, such as a pair of radios that bridge.
# On the other router, swap the addresses and give this router's MAC and LAN.
tunnel:
  name: rohc0
  addresses: [10.0.0.1/24, fd00::1/64]
link:
  interface: eth0
peers:
  - mac: 02:00:00:00:00:02 # "ip link show eth0" on the other router
    routes: [10.0.0.2/32, fd00::2/128, 192.168.2.0/24]
