# A node of a mesh on one radio segment. Run a routing daemon such as babeld on rohc0: over TAP the
# kernel's next hop chooses the peer, so no routes are listed. Only the address differs by node.
tunnel:
  mode: tap
  addresses: [10.0.0.1/24]
link:
  interface: wlan0
  bundle_ms: 5
  # Without a key, anyone on the segment can become a peer. Make one with "rohcd genkey".
  # key_file: /etc/rohcd/mesh.key
discovery:
  enabled: true
  max_peers: 32
rohc:
  tolerated_loss: 64 # broadcasts have no way back, so a node may miss this many of a flow in a row
