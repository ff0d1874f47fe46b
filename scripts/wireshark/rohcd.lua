-- A Wireshark dissector for rohcd's frames, version 1 of docs/wire-format.md.
--
-- Copy it to ~/.local/lib/wireshark/plugins, or run: tshark -X lua_script:rohcd.lua
-- It takes EtherTypes 0x8888 and 0x8889. For others, and for the UDP carrier, use "Decode As":
-- rohcd_bare is for the data EtherType, and rohcd for the rest.

local rohcd = Proto("rohcd", "rohcd link")
local rohcd_bare = Proto("rohcd_bare", "rohcd bare ROHC packet")

rohcd.prefs.large_cids = Pref.bool("Assume large CIDs", true,
  "For channels whose negotiation is not in the capture. Wireshark's ROHC dissector takes small CIDs only.")

local CODES = {
  [1] = "Configure-Request", [2] = "Configure-Ack", [3] = "Configure-Nak",
  [5] = "Terminate-Request", [9] = "Echo-Request", [10] = "Echo-Reply",
  [0x80] = "Hello", [0x81] = "Offer", [0x82] = "Beacon",
}
local CONFIGURE_ACK = 2
local SCOPES = { [0] = "Control", "Session", "Group", "Stamped" }
local STAMPED = 3
local MODES = { [0] = "u", "o", "r" }
local OPTIONS = { "IPCP", "IPV6CP", "Channel", "Group counter", "TAP address", "Tunnel address", "Fragments", "Lanes" }
local CLASSES = { [0] = "expedited", "interactive", [3] = "bulk" }

local field = {
  type = ProtoField.uint8("rohcd.type", "Type", base.HEX),
  length = ProtoField.uint16("rohcd.length", "Length"),
  check = ProtoField.uint16("rohcd.check", "Check", base.HEX),
  padding = ProtoField.bytes("rohcd.padding", "Padding"),
  count = ProtoField.uint8("rohcd.bundle.count", "Packets"),
  epoch = ProtoField.uint16("rohcd.group.epoch", "Epoch", base.HEX),
  lane = ProtoField.uint8("rohcd.lane", "Lane", base.DEC, CLASSES, 0x03),
  fragment = ProtoField.bytes("rohcd.fragment", "Fragment"),
  of_control = ProtoField.bool("rohcd.fragment.control", "Of a control message", 8, nil, 0x04),
  is_first = ProtoField.bool("rohcd.fragment.first", "First", 8, nil, 0x02),
  is_last = ProtoField.bool("rohcd.fragment.last", "Last", 8, nil, 0x01),

  scope = ProtoField.uint8("rohcd.seal.scope", "Scope", base.DEC, SCOPES, 0x06),
  tag = ProtoField.bytes("rohcd.seal.tag", "Tag"),
  counter = ProtoField.uint32("rohcd.seal.counter", "Counter, low half"),
  counter_high = ProtoField.uint32("rohcd.seal.counter_high", "Counter, high half"),
  origin = ProtoField.bytes("rohcd.seal.origin", "Origin"),

  sequence = ProtoField.uint16("rohcd.guard.sequence", "Sequence number", base.DEC, nil, 0x0fff),
  header_check = ProtoField.uint8("rohcd.guard.header_check", "Header check", base.HEX),
  frame_check = ProtoField.uint16("rohcd.guard.frame_check", "Frame check", base.HEX),

  version = ProtoField.uint8("rohcd.control.version", "Version"),
  code = ProtoField.uint8("rohcd.control.code", "Code", base.DEC, CODES),
  identifier = ProtoField.uint8("rohcd.control.identifier", "Identifier"),
  sender = ProtoField.bytes("rohcd.control.sender", "Sender's ID"),
  receiver = ProtoField.bytes("rohcd.control.receiver", "Receiver's ID"),

  option = ProtoField.uint8("rohcd.option", "Option", base.DEC, OPTIONS),
  max_cid = ProtoField.uint16("rohcd.option.max_cid", "MAX_CID"),
  mrru = ProtoField.uint16("rohcd.option.mrru", "MRRU"),
  max_header = ProtoField.uint16("rohcd.option.max_header", "MAX_HEADER"),
  profile = ProtoField.uint16("rohcd.option.profile", "Profile", base.HEX),
  mode = ProtoField.uint8("rohcd.option.mode", "Mode", base.DEC, MODES, 0x03),
  large_cids = ProtoField.bool("rohcd.option.large_cids", "Large CIDs", 8, nil, 0x04),
  guard = ProtoField.bool("rohcd.option.guard", "Guard", 8, nil, 0x08),
  static_ip_id = ProtoField.bool("rohcd.option.static_ip_id", "Static IP-ID flag", 8, nil, 0x10),
  rohc_lib = ProtoField.bool("rohcd.option.rohc_lib", "rohc-lib dialect", 8, nil, 0x20),
  mtu = ProtoField.uint16("rohcd.option.mtu", "MTU"),
  group_counter = ProtoField.uint64("rohcd.option.group_counter", "Group counter"),
  tap_mac = ProtoField.ether("rohcd.option.tap_mac", "TAP address"),
  ipv4 = ProtoField.ipv4("rohcd.option.ipv4", "Tunnel address"),
  ipv6 = ProtoField.ipv6("rohcd.option.ipv6", "Tunnel address"),

  rohc = ProtoField.bytes("rohcd.rohc", "ROHC packet"),
  feedback = ProtoField.bytes("rohcd.rohc.feedback", "Feedback"),
  kind = ProtoField.string("rohcd.rohc.kind", "Kind"),
  cid = ProtoField.uint16("rohcd.rohc.cid", "CID"),
  profile_octet = ProtoField.uint8("rohcd.rohc.profile", "Profile", base.HEX),
}
rohcd.fields = field

local malformed = ProtoExpert.new("rohcd.malformed", "Malformed or reserved frame",
  expert.group.MALFORMED, expert.severity.ERROR)
rohcd.experts = { malformed }

-- Whether each direction uses large CIDs, by its latest Configure-Ack; and that answer for each
-- frame, since Wireshark goes back to frames in any order.
local large_by_direction, large_by_frame

function rohcd.init()
  large_by_direction, large_by_frame = {}, {}
end

-- Lua 5.2 has no operators for bits.
local function bits(range, from, count)
  return range:bitfield(from, count)
end

-- One frame, read from left to right. Reading past its end raises an error.
local Reader = {}
Reader.__index = Reader

function Reader.new(tvb, pinfo, root)
  local direction = string.format("%s %d %s %d",
    tostring(pinfo.src), pinfo.src_port, tostring(pinfo.dst), pinfo.dst_port)
  if not pinfo.visited then large_by_frame[pinfo.number] = large_by_direction[direction] end
  local large = large_by_frame[pinfo.number]
  if large == nil then large = rohcd.prefs.large_cids end
  return setmetatable({
    tvb = tvb, pinfo = pinfo, root = root, tree = root:add(rohcd, tvb()),
    at = 0, direction = direction, large_cids = large, summary = {},
  }, Reader)
end

function Reader:left()
  return self.tvb:len() - self.at
end

function Reader:peek(length)
  assert(length > 0 and length <= self:left())
  return self.tvb(self.at, length)
end

function Reader:take(length)
  local range = self:peek(length)
  self.at = self.at + length
  return range
end

-- Takes a field, shows it, and returns its range.
function Reader:show(tree, which, length)
  local range = self:take(length)
  tree:add(which, range)
  return range
end

function Reader:note(text)
  table.insert(self.summary, text)
end

function Reader:hand_over(name, range)
  Dissector.get(name):call(range:tvb(), self.pinfo, self.root)
end

-- The framework of RFC 5795 §5.2: padding, feedback, and the start of a header.

local function skip_feedback(packet, tree)
  local at = 0
  while at < packet:len() and packet(at, 1):uint() == 0xe0 do at = at + 1 end
  while at < packet:len() and bits(packet(at, 1), 0, 5) == 0x1e do
    local size = bits(packet(at, 1), 5, 3)
    local length = size > 0 and 1 + size or 2 + packet(at + 1, 1):uint()
    tree:add(field.feedback, packet(at, length))
    at = at + length
  end
  return at
end

local function read_rohc_header(header, large_cids, tree)
  if header(0, 1):uint() >= 0xfe then return "Segment" end
  local type_at, cid, cid_range = 0, 0, header(0, 1)
  if large_cids then
    local long = bits(header(1, 1), 0, 1) == 1
    cid_range = header(1, long and 2 or 1)
    cid = long and bits(cid_range, 2, 14) or cid_range:uint()
  elseif bits(cid_range, 0, 4) == 0xe then
    type_at, cid = 1, bits(cid_range, 4, 4)
  end
  tree:add(field.cid, cid_range, cid)
  local kinds = { [0xf8] = "IR-DYN", [0xfc] = "IR", [0xfd] = "IR" }
  local kind = kinds[header(type_at, 1):uint()]
  if kind then tree:add(field.profile_octet, header(large_cids and 1 + cid_range:len() or type_at + 1, 1)) end
  return kind or "Compressed"
end

function Reader:rohc(length)
  local packet = self:take(length)
  local tree = self.tree:add(field.rohc, packet)
  local at = skip_feedback(packet, tree)
  local kind = at < length and read_rohc_header(packet(at), self.large_cids, tree) or "Feedback"
  tree:add(field.kind, kind):set_generated()
  self:note(kind)
  -- Wireshark's dissector may give up on a packet that it has no context for.
  if not self.large_cids and kind ~= "Segment" then pcall(self.hand_over, self, "rohc", packet) end
end

-- Options: a type, a length that counts the whole option, and a value.

local function each_option(options, visit)
  local at = 0
  while at < options:len() do
    local length = options(at + 1, 1):uint()
    assert(length >= 2)
    if length > 2 then visit(options(at, 1), options(at + 2, length - 2)) end
    at = at + length
  end
end

local function show_rfc3241(value, tree)
  tree:add(field.max_cid, value(2, 2))
  tree:add(field.mrru, value(4, 2))
  tree:add(field.max_header, value(6, 2))
  if value:len() == 8 then return end
  each_option(value(8), function(type, profiles)
    if type:uint() ~= 1 then return end
    for at = 0, profiles:len() - 2, 2 do tree:add(field.profile, profiles(at, 2)) end
  end)
end

local function show_ncp(options, tree)
  each_option(options, function(type, value)
    if type:uint() == 2 and value(0, 2):uint() == 0x0003 then show_rfc3241(value, tree) end
  end)
end

local function show_channel(value, tree)
  for _, flag in ipairs({ "mode", "large_cids", "guard", "static_ip_id", "rohc_lib" }) do
    tree:add(field[flag], value(0, 1))
  end
  tree:add(field.mtu, value(1, 2))
end

local SHOW_OPTION = {
  show_ncp,
  show_ncp,
  show_channel,
  function(value, tree) tree:add(field.group_counter, value) end,
  function(value, tree) tree:add(field.tap_mac, value) end,
  function(value, tree) tree:add(value:len() == 4 and field.ipv4 or field.ipv6, value) end,
  function(value, tree) tree:add(field.mrru, value(0, 2)) end,
}

-- Bodies.

function Reader:control()
  local tree, start = self.tree, self.at
  self:show(tree, field.type, 1)
  assert(self:show(tree, field.version, 1):uint() == 1)
  local length = self:show(tree, field.length, 1):uint()
  local code = self:show(tree, field.code, 1):uint()
  self:note(CODES[code] or "Unknown code")
  self:show(tree, field.identifier, 1)
  self:show(tree, field.sender, 10)
  self:show(tree, field.receiver, 10)
  if self.at < start + length then
    each_option(self:take(start + length - self.at), function(type, value)
      local show = SHOW_OPTION[type:uint()]
      local subtree = tree:add(field.option, type)
      if show then show(value, subtree) end
      if show == show_channel and code == CONFIGURE_ACK and not self.pinfo.visited then
        large_by_direction[self.direction] = bits(value(0, 1), 5, 1) == 1
      end
    end)
  end
  self:show(tree, field.check, 2)
end

function Reader:verbatim(name, dissector)
  self:note(name)
  self:show(self.tree, field.type, 1)
  local content = self:take(self:show(self.tree, field.length, 2):uint())
  self:show(self.tree, field.check, 2)
  self:hand_over(dissector, content)
  self.described_inside = true
end

function Reader:bundle()
  local first = self:take(1)
  local count = bits(first, 2, 6) + 1
  self.tree:add(field.count, first, count)
  self:note("Bundle")
  for _ = 1, count do
    local long = self:peek(1):uint() >= 0x80
    local range = self:take(long and 2 or 1)
    local length = bits(range, 1, long and 15 or 7)
    self.tree:add(field.length, range, length)
    self:rohc(length)
  end
end

function Reader:fragment()
  local first = self:take(1)
  for _, flag in ipairs({ "of_control", "is_first", "is_last" }) do self.tree:add(field[flag], first) end
  self:note("Fragment")
  local length = bits(first, 7, 1) == 1 and self:show(self.tree, field.length, 2):uint() or self:left()
  self:show(self.tree, field.fragment, length)
end

function Reader:delimited()
  local first = self:peek(1):uint()
  if first >= 0xd0 and first < 0xd8 then return self:fragment() end
  if first == 0xc3 then
    self:show(self.tree, field.type, 1)
    return self:rohc(self:left())
  end
  if first >= 0x80 and first < 0xc0 then return self:bundle() end
  assert(first <= 45)
  self:rohc(self:show(self.tree, field.length, 1):uint())
end

-- Envelopes.

function Reader:guarded()
  assert(self:peek(1):uint() >= 0xe0)
  local tree = self.tree:add(self:peek(5), "Guard")
  local first = self:show(tree, field.sequence, 2)
  self:show(tree, field.header_check, 1)
  self:show(tree, field.frame_check, 2)
  self:note("Seq " .. bits(first, 4, 12))
  if bits(first, 3, 1) == 1 then self:rohc(self:left()) else self:delimited() end
end

function Reader:group()
  self:note("Broadcast")
  self:show(self.tree, field.type, 1)
  self:show(self.tree, field.epoch, 2)
  self.large_cids = false
  self:guarded()
end

function Reader:lane()
  local first = self:show(self.tree, field.lane, 1)
  self:note("Lane " .. CLASSES[bits(first, 6, 2)])
  if bits(first, 2, 1) == 1 then self:rohc(self:left())
  elseif self:peek(1):uint() >= 0xe0 then self:guarded()
  else self:delimited() end
end

function Reader:unsealed()
  local first = self:peek(1):uint()
  if first == 0x00 then self:control()
  elseif first == 0xc0 then self:verbatim("Uncompressed", "ip")
  elseif first == 0xc1 then self:verbatim("Ethernet", "eth_withoutfcs")
  elseif first == 0xc2 then self:group()
  elseif first >= 0x40 and first < 0x80 then self:lane()
  elseif first >= 0xe0 then self:guarded()
  else self:delimited() end
end

function Reader:typed()
  local first = self:peek(1)
  if bits(first, 0, 5) ~= 0x19 then return self:unsealed() end
  local stamped = bits(first, 5, 2) == STAMPED
  local tree = self.tree:add(self:peek(stamped and 23 or 15), "Seal")
  self:show(tree, field.scope, 1)
  self:show(tree, field.tag, 10)
  self:show(tree, field.counter, 4)
  if stamped then
    self:show(tree, field.counter_high, 4)
    self:show(tree, field.origin, 4)
  end
  self:note("Sealed")
  if bits(first, 7, 1) == 1 then self:rohc(self:left()) else self:unsealed() end
end

function Reader:bare()
  self:rohc(self:left())
end

local function dissector_for(read)
  return function(tvb, pinfo, root)
    local reader = Reader.new(tvb, pinfo, root)
    if not pcall(read, reader) then
      reader.tree:add_proto_expert_info(malformed)
      reader:note("Malformed")
    elseif reader:left() > 0 then
      reader:show(reader.tree, field.padding, reader:left())
    end
    local summary = table.concat(reader.summary, ", ")
    reader.tree:append_text(", " .. summary)
    if not reader.described_inside then
      pinfo.cols.protocol = "rohcd"
      pinfo.cols.info = summary
    end
    return tvb:len()
  end
end

rohcd.dissector = dissector_for(Reader.typed)
rohcd_bare.dissector = dissector_for(Reader.bare)

DissectorTable.get("ethertype"):add(0x8888, rohcd_bare)
DissectorTable.get("ethertype"):add(0x8889, rohcd)
DissectorTable.get("udp.port"):add_for_decode_as(rohcd)
