# A link with no way back, such as a broadcast or a data diode. Nothing can be negotiated or
# acknowledged, so both ends need the same "link" and "rohc" settings, and the peer is given by MAC.
tunnel:
  addresses: [10.0.0.1/24]
link:
  interface: eth0
  negotiate: false
  guard: true # drops what a long outage would otherwise leave wrongly restored
peers:
  - mac: 02:00:00:00:00:02
rohc:
  mode: u
  tolerated_loss: 256 # packets in a row that a flow may lose; more makes headers longer
