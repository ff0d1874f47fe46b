# Addresses and routes stay on eth0. Packets that leave it with one of these TOS octets are
# compressed; all others, and ARP, stay as they are. The frames are those of the router testbed in
# F. Iqbal's thesis (University of Agder, 2013): optimistic mode, small CIDs, no negotiation.
tunnel:
  mode: tap
link:
  interface: eth0
  negotiate: false
peers:
  - address: 192.168.1.13 # the other router's address on the segment
select:
  tos: [0x28, 0x30, 0x68]
rohc:
  mode: o
  cid: small
