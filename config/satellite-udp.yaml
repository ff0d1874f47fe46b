# A routed path, such as a satellite modem's, or the inside of WireGuard. Each UDP datagram has 28
# bytes of headers of its own, so the saving comes from bundling several packets into one.
tunnel:
  addresses: [10.0.0.1/24]
link:
  interface: eth0
  carrier: udp
  port: 8888
  bundle_ms: 20
  # Outside a VPN, use a key. It authenticates and does not encrypt. Make one with "rohcd genkey".
  # key_file: /etc/rohcd/satellite.key
peers:
  - name: shore
    address: 198.51.100.2
    routes: [10.0.0.2/32, 192.168.2.0/24]
