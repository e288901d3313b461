-- SPDX-License-Identifier: MIT OR Apache-2.0
--
-- Dissects Oldwire's captures: HP-IL, CDC Mode 4, ANSI X3.28 and bisync.
-- docs/monitor.md gives the format, and how to install this.

local band, bor, bxor, rshift = bit.band, bit.bor, bit.bxor, bit.rshift

local SOH, STX, ETX, EOT, ENQ, ACK, BS, DLE, NAK, SYN, ETB, ITB = 1, 2, 3, 4, 5, 6, 8, 0x10, 0x15, 0x16, 0x17, 0x1F
local HEADER_LEN = 12
local EBCDIC, UNCHECKED, ERRORS = 0x2, 0x100, 0xFFFF0000

local oldwire = Proto("oldwire", "Oldwire capture")
local directions = { [0] = "In", "Out", "Heard" }
local common = {
    version = ProtoField.uint8("oldwire.version", "Version"),
    protocol = ProtoField.uint8("oldwire.protocol", "Protocol", base.DEC, { "pil", "mode4", "x328", "dcs1c" }),
    dialect = ProtoField.uint8("oldwire.dialect", "Dialect"),
    kind = ProtoField.uint8("oldwire.kind", "Kind", base.DEC, { [0] = "Traffic", "Silence", "Note" }),
    direction = ProtoField.uint8("oldwire.direction", "Direction", base.DEC, directions),
    flags = ProtoField.uint32("oldwire.flags", "Flags", base.HEX),
    note = ProtoField.string("oldwire.note", "Note"),
    check = ProtoField.bool("oldwire.check_ok", "Check is right"),
}
oldwire.fields = common
local damaged = ProtoExpert.new("oldwire.damaged", "Damaged", expert.group.CHECKSUM, expert.severity.ERROR)
oldwire.experts = { damaged }

local function bytes_of(tvb)
    local bytes, raw = {}, tvb:raw()
    for i = 1, #raw do bytes[i] = raw:byte(i) end
    return bytes
end

local function printable(bytes, mask)
    local text = {}
    for i, byte in ipairs(bytes) do
        byte = band(byte, mask)
        text[i] = byte >= 0x20 and byte < 0x7F and string.char(byte) or ("\\x%02X"):format(byte)
    end
    return table.concat(text)
end

local function slice(bytes, first, last)
    local part = {}
    for i = first, last do part[#part + 1] = bytes[i] end
    return part
end

local function xor(bytes)
    local sum = 0
    for _, byte in ipairs(bytes) do sum = bxor(sum, byte) end
    return sum
end

local function with_parity(byte)
    local ones = 0
    for shift = 0, 6 do ones = ones + band(rshift(byte, shift), 1) end
    return bor(band(byte, 0x7F), ones % 2 == 0 and 0x80 or 0)
end

local function crc16(bytes)
    local crc = 0
    for _, byte in ipairs(bytes) do
        crc = bxor(crc, byte)
        for _ = 1, 8 do crc = bxor(rshift(crc, 1), band(crc, 1) * 0xA001) end
    end
    return crc
end

-- Records a check's verdict, and returns what the summary should add.
local function verdict(tree, right)
    tree:add(common.check, right):set_generated()
    if right then return "" end
    tree:add_proto_expert_info(damaged, "Check error")
    return " [check error]"
end

-- HP-IL

local pil = Proto("hpil", "HP-IL")
local pil_fields = {
    frame = ProtoField.uint16("hpil.frame", "Frame", base.HEX),
    mnemonic = ProtoField.string("hpil.mnemonic", "Mnemonic"),
    data = ProtoField.uint8("hpil.data", "Data", base.HEX),
    srq = ProtoField.bool("hpil.srq", "Service request", 16, nil, 0x100),
}
pil.fields = pil_fields
local pil_names = {
    [0x400] = "NUL", [0x401] = "GTL", [0x404] = "SDC", [0x405] = "PPD", [0x408] = "GET", [0x40F] = "ELN",
    [0x410] = "NOP", [0x411] = "LLO", [0x414] = "DCL", [0x415] = "PPU", [0x418] = "EAR", [0x43F] = "UNL",
    [0x45F] = "UNT", [0x490] = "IFC", [0x492] = "REN", [0x493] = "NRE", [0x49A] = "AAU", [0x49B] = "LPD",
    [0x500] = "RFC", [0x540] = "ETO", [0x541] = "ETE", [0x542] = "NRD", [0x560] = "SDA", [0x561] = "SST",
    [0x562] = "SDI", [0x563] = "SAI", [0x564] = "TCT", [0x59F] = "IAA", [0x5BF] = "IEP", [0x5DF] = "IES",
    [0x5FF] = "IMP",
}
local pil_groups = {
    [0x420] = "LAD", [0x440] = "TAD", [0x460] = "SAD", [0x4A0] = "DDL", [0x4C0] = "DDT",
    [0x580] = "AAD", [0x5A0] = "AEP", [0x5C0] = "AES", [0x5E0] = "AMP",
}
local pil_classes = { [0] = "DAB", "DAB(SRQ)", "END", "END(SRQ)", "CMD", "RDY", "IDY", "IDY(SRQ)" }

local function dissect_pil(tvb, tree)
    if tvb:len() ~= 2 or tvb(0, 1):uint() > 7 then return "Not a frame" end
    local frame = tvb():uint()
    local class, group = rshift(frame, 8), pil_groups[band(frame, 0x7E0)]
    local name = pil_names[frame]
        or group and frame ~= 0x47F and group .. band(frame, 0x1F)
        or band(frame, 0x7F0) == 0x480 and ("PPE%d%d"):format(band(rshift(frame, 3), 1), band(frame, 7) + 1)
        or ("%s %02X"):format(pil_classes[class], band(frame, 0xFF))
    tree:add(pil_fields.frame, tvb())
    tree:add(pil_fields.mnemonic, tvb(), name)
    if class ~= 4 and class ~= 5 then
        tree:add(pil_fields.srq, tvb())
        tree:add(pil_fields.data, tvb(1, 1))
    end
    return name
end

-- CDC Mode 4

local mode4 = Proto("mode4", "CDC Mode 4")
local mode4_types = {
    [0x04] = "Terminal disconnect", [0x05] = "Poll", [0x06] = "Acknowledge", [0x07] = "Alert",
    [0x0C] = "Reset write", [0x10] = "Diagnostic write (4A)", [0x11] = "Write", [0x12] = "Clear write",
    [0x13] = "Read", [0x14] = "Diagnostic write", [0x15] = "Error", [0x17] = "Status request (4B)",
    [0x18] = "Reject", [0x19] = "Configuration request", [0x1C] = "Status request", [0x1D] = "Initialize",
}
local mode4_fields = {
    station = ProtoField.uint8("mode4.station", "Station", base.HEX),
    device = ProtoField.uint8("mode4.device", "Device", base.HEX),
    sequence = ProtoField.uint8("mode4.sequence", "Sequence bit"),
    type = ProtoField.uint8("mode4.type", "Message type", base.HEX, mode4_types),
    text = ProtoField.string("mode4.text", "Text"),
}
mode4.fields = mode4_fields
local MODE4_BCD, MODE4_DTCYBER = 3, 4
-- The characters of the BCD line codes 20 to 5F. 3E is the escape.
local BCD = "-JKLMNOPQR!$*'?>+ABCDEFGHI<.)\\\27;:1234567890=\"@%[ /STUVWXYZ],(_#&"

local function dissect_mode4(tvb, tree, packet)
    local all, bytes = bytes_of(tvb), {}
    local lpc = band(packet.flags, UNCHECKED) == 0 and #all > 2 and table.remove(all)
    for _, byte in ipairs(all) do
        if byte ~= SYN then bytes[#bytes + 1] = byte end
    end
    if bytes[1] == DLE and bytes[2] == EOT then return "Network disconnect" end
    if #bytes < 5 or bytes[1] ~= SOH or band(bytes[#bytes], 0x7F) ~= ETX then
        return "Not a whole message" .. verdict(tree, false)
    end
    local station, device, mti = band(bytes[2], 0x7F), band(bytes[3], 0x6F), band(bytes[4], 0x7F)
    local text = slice(bytes, 5, #bytes - 1)
    for i, byte in ipairs(packet.dialect >= MODE4_BCD and text or {}) do
        text[i] = band(byte, 0x7F) >= 0x20 and BCD:byte(band(byte, 0x7F) - 0x1F) or byte
    end
    tree:add(mode4_fields.station, tvb(1, 1), station)
    tree:add(mode4_fields.device, tvb(2, 1), device)
    tree:add(mode4_fields.sequence, tvb(2, 1), band(rshift(bytes[3], 4), 1))
    tree:add(mode4_fields.type, tvb(3, 1), mti)
    local info = ("%02X:%02X %s"):format(station, device, mode4_types[mti] or "Unassigned type")
    if #text > 0 then
        tree:add(mode4_fields.text, tvb(4, #all - 5), printable(text, 0x7F))
        info = info .. ' "' .. printable(text, 0x7F) .. '"'
    end
    if not lpc then return info end
    local right = lpc == with_parity(bxor(xor(bytes), 0x7F)) or packet.dialect == MODE4_DTCYBER and lpc == 0
    for _, byte in ipairs(bytes) do right = right and byte == with_parity(byte) end
    return info .. verdict(tree, right)
end

-- Text with DLE transparency, from `at`. Returns its data, the character after the DLE that ends
-- it, and the place after that; or nothing if it does not end.
local function transparent_text(bytes, at, syn)
    local data = {}
    while bytes[at] and bytes[at + 1] do
        if bytes[at] ~= DLE then
            data[#data + 1], at = bytes[at], at + 1
        elseif bytes[at + 1] == DLE then
            data[#data + 1], at = DLE, at + 2
        elseif bytes[at + 1] == syn then
            at = at + 2
        else
            return data, bytes[at + 1], at + 2
        end
    end
end

local function append(list, more)
    for _, item in ipairs(more) do list[#list + 1] = item end
    return list
end

local function byte_array(bytes)
    local array = ByteArray.new()
    array:set_size(#bytes)
    for i, byte in ipairs(bytes) do array:set_index(i - 1, byte) end
    return array
end

-- Bisync

local bisync = Proto("bisync", "Bisync")
local bisync_fields = {
    type = ProtoField.string("bisync.type", "Type"),
    text = ProtoField.string("bisync.text", "Text"),
}
bisync.fields = bisync_fields
local bisync_codes = {
    ebcdic = {
        mask = 0xFF, syn = 0x32, ends = { [ETX] = "ETX", [0x26] = "ETB", [0x2D] = "ENQ", [ITB] = "ITB" },
        signals = { [0x2D] = "ENQ", [0x37] = "EOT", [0x3D] = "NAK" },
        replies = { [0x70] = "ACK0", [0x61] = "ACK1", [0x6B] = "WACK", [0x7C] = "RVI", [0x37] = "Disconnect" },
    },
    ascii = {
        mask = 0x7F, syn = SYN, ends = { [ETX] = "ETX", [ETB] = "ETB", [ENQ] = "ENQ", [ITB] = "ITB" },
        signals = { [ENQ] = "ENQ", [EOT] = "EOT", [NAK] = "NAK" },
        replies = { [0x30] = "ACK0", [0x31] = "ACK1", [0x3B] = "WACK", [0x3C] = "RVI", [EOT] = "Disconnect" },
    },
}
local BISYNC_LRC = 2

-- Reads text from `at` to its next ending character, adding to `text` and to what its check covers.
-- Returns the ending's name, the place after it, and whether the text was transparent.
local function bisync_record(bytes, at, code, text, covered)
    while bytes[at] do
        local character = band(bytes[at], code.mask)
        if bytes[at] == DLE and band(bytes[at + 1] or 0, code.mask) == STX then
            local data, ending, after = transparent_text(bytes, at + 2, code.syn)
            if not data then return end
            append(text, data)
            append(append(append(covered, at > 1 and { bytes[at + 1] } or {}), data), { ending })
            return code.ends[band(ending, code.mask)], after, true
        end
        if character ~= code.syn and at > 1 then covered[#covered + 1] = bytes[at] end
        if code.ends[character] then return code.ends[character], at + 1, false end
        if character ~= code.syn and character ~= SOH and character ~= STX then text[#text + 1] = character end
        at = at + 1
    end
end

local function dissect_bisync(tvb, tree, packet)
    local ebcdic, checked = band(packet.flags, EBCDIC) ~= 0, band(packet.flags, UNCHECKED) == 0
    local code, bytes = ebcdic and bisync_codes.ebcdic or bisync_codes.ascii, bytes_of(tvb)
    local function shown(characters)
        if not ebcdic or #characters == 0 then return printable(characters, 0xFF) end
        return (byte_array(characters):tvb("Text")():string(ENC_EBCDIC):gsub("%c", "."))
    end
    local first, second, last = band(bytes[1], code.mask), band(bytes[2] or 0, code.mask), band(bytes[#bytes], code.mask)
    if first ~= SOH and first ~= STX and not (first == DLE and second == STX) then
        local reply = bytes[#bytes - 1] == DLE and code.replies[last]
        local name, prefix = reply or code.signals[last] or "Unknown", slice(bytes, 1, #bytes - (reply and 2 or 1))
        tree:add(bisync_fields.type, tvb(), name)
        return #prefix == 0 and name or ('"%s" %s'):format(shown(prefix), name)
    end
    local text, at, right, ending, transparent = {}, 1, true, "ITB", nil
    while ending == "ITB" do
        local covered = {}
        ending, at, transparent = bisync_record(bytes, at, code, text, covered)
        if checked and ending and ending ~= "ENQ" then
            local lrc = band(packet.dialect, BISYNC_LRC) ~= 0 and not ebcdic and not transparent
            local got = lrc and bytes[at] or bytes[at + 1] and bytes[at] + bytes[at + 1] * 256
            right = right and got == (lrc and with_parity(xor(covered)) or crc16(covered))
            at = at + (lrc and 1 or 2)
        end
    end
    local name = not ending and "Unfinished text" or ending == "ENQ" and (#text == 0 and "TTD" or "Aborted text")
        or (transparent and "Transparent text, " or "Text, ") .. ending
    tree:add(bisync_fields.type, tvb(), name)
    if #text > 0 then
        tree:add(bisync_fields.text, tvb(), shown(text))
        name = ('%s "%s"'):format(name, shown(text))
    end
    return checked and ending ~= "ENQ" and name .. verdict(tree, right and ending ~= nil) or name
end

-- ANSI X3.28, whose packets are runs of bytes that need not end where its sequences do.

local x328 = Proto("x328", "ANSI X3.28")
local x328_fields = {
    type = ProtoField.string("x328.type", "Type"),
    prefix = ProtoField.string("x328.prefix", "Address or status"),
    heading = ProtoField.string("x328.heading", "Heading"),
    data = ProtoField.string("x328.data", "Data"),
}
x328.fields = x328_fields
local SPI, CONTROL_TECHNIQUES, WATLOW = 0, 2, 4
local MAX_UNIT = 8192
local x328_signals = { [EOT] = "EOT", [ENQ] = "ENQ", [ACK] = "ACK", [NAK] = "NAK", [BS] = "BS" }
local x328_replies = { [0x30] = "ACK0", [0x31] = "ACK1", [0x3C] = "Reverse interrupt", [EOT] = "Disconnect" }
-- The bytes of each direction that make no unit yet, and the units that end in each packet.
local x328_unread, x328_units

function x328.init()
    x328_unread, x328_units = {}, {}
end

local function spi_block(bytes, at)
    local data, ending, after = transparent_text(bytes, at + 2, SYN)
    local heading, covered = nil, {}
    if ending == STX then
        heading, covered = data, append(append({}, data), { STX })
        data, ending, after = transparent_text(bytes, after, SYN)
    end
    if not ending then return end
    if ending ~= ETX and ending ~= ETB then return { type = "Aborted block" }, after end
    if not bytes[after + 1] then return end
    local right = crc16(append(append(covered, data), { ending })) == bytes[after] * 256 + bytes[after + 1]
    return { type = ending == ETX and "Last block" or "Block", heading = heading, data = data, right = right }, after + 2
end

-- The numbers of dialects that users' tables define, which say only which check they have.
local TABLE_PRINTABLE_XOR, TABLE_NO_CHECK = 129, 130

local function plain_block(bytes, at, dialect)
    for last = at + 1, #bytes do
        if bytes[last] == EOT then
            return { type = "Block broken off", data = slice(bytes, at + 1, last - 1) }, last + 1
        elseif bytes[last] == ETX or bytes[last] == ETB then
            local unit = { type = bytes[last] == ETX and "Last block" or "Block", data = slice(bytes, at + 1, last - 1) }
            if dialect == WATLOW or dialect == TABLE_NO_CHECK then return unit, last + 1 end
            if not bytes[last + 1] then return end
            local sum = xor(slice(bytes, at + 1, last))
            local raised = dialect == CONTROL_TECHNIQUES or dialect == TABLE_PRINTABLE_XOR
            unit.right = bytes[last + 1] == (raised and sum < 0x20 and sum + 0x20 or sum)
            return unit, last + 2
        end
    end
end

-- The first whole unit of `bytes`, and the place after it.
local function x328_unit(bytes, dialect)
    for at, byte in ipairs(bytes) do
        local unit, after
        if byte == DLE and dialect == SPI and (bytes[at + 1] == SOH or bytes[at + 1] == STX) then
            unit, after = spi_block(bytes, at)
            if not unit then return end
        elseif byte == STX and dialect ~= SPI then
            unit, after = plain_block(bytes, at, dialect)
            if not unit then return end
        elseif byte == DLE and x328_replies[bytes[at + 1]] then
            unit, after = { type = x328_replies[bytes[at + 1]] }, at + 2
        elseif x328_signals[byte] then
            unit, after = { type = x328_signals[byte] }, at + 1
        end
        if unit then
            unit.prefix = slice(bytes, 1, at - 1)
            if byte == ENQ and at > 1 then
                local selects = dialect == SPI and band(bytes[4] or 0, 1) == 1
                unit.type = dialect == WATLOW and "Call" or selects and "Select" or "Poll"
            end
            return unit, after
        end
    end
end

local function dissect_x328(tvb, tree, packet)
    if not x328_units[packet.number] then
        local units, bytes = {}, append(x328_unread[packet.direction] or {}, bytes_of(tvb))
        for unit, after in function() return x328_unit(bytes, packet.dialect) end do
            units[#units + 1], bytes = unit, slice(bytes, after, #bytes)
        end
        -- What one side left unfinished is void once the other speaks.
        x328_units[packet.number], x328_unread = units, { [packet.direction] = #bytes < MAX_UNIT and bytes or nil }
    end
    local phrases = {}
    for i, unit in ipairs(x328_units[packet.number]) do
        local branch = tree:add(x328_fields.type, tvb(), unit.type)
        phrases[i] = unit.type
        for _, name in ipairs({ "prefix", "heading", "data" }) do
            if #(unit[name] or {}) > 0 then
                local text = packet.dialect == SPI and byte_array(unit[name]):tohex(false, " ") or printable(unit[name], 0xFF)
                branch:add(x328_fields[name], tvb(), text)
                phrases[i] = ("%s [%s]"):format(phrases[i], text)
            end
        end
        if unit.right ~= nil then phrases[i] = phrases[i] .. verdict(branch, unit.right) end
    end
    return #phrases > 0 and table.concat(phrases, ", ") or "(part of a sequence)"
end

-- The capture's own header

local protocols = {
    { pil, "HP-IL", dissect_pil },
    { mode4, "Mode 4", dissect_mode4 },
    { x328, "X3.28", dissect_x328 },
    { bisync, "Bisync", dissect_bisync },
}

function oldwire.dissector(tvb, pinfo, root)
    if tvb:len() < HEADER_LEN or tvb(0, 1):uint() ~= 1 then return 0 end
    local tree = root:add(oldwire, tvb(0, HEADER_LEN))
    for offset, name in ipairs({ "version", "protocol", "dialect", "kind", "direction" }) do
        tree:add(common[name], tvb(offset - 1, 1))
    end
    tree:add_le(common.flags, tvb(8, 4))
    local packet = {
        number = pinfo.number, dialect = tvb(2, 1):uint(), direction = tvb(4, 1):uint(), flags = tvb(8, 4):le_uint(),
    }
    local protocol, kind = protocols[tvb(1, 1):uint()], tvb(3, 1):uint()
    local data = tvb:len() > HEADER_LEN and tvb(HEADER_LEN):tvb()
    local info = kind == 1 and "No answer" or "Gap"
    if data and kind == 2 then
        info = printable(bytes_of(data), 0xFF)
        tree:add(common.note, data(), info)
    elseif data and protocol then
        info = protocol[3](data, root:add(protocol[1], data()), packet)
    end
    if band(packet.flags, ERRORS) ~= 0 then
        tree:add_proto_expert_info(damaged, "The port or a timer found a fault")
        info = info .. " [line error]"
    end
    pinfo.cols.protocol = protocol and protocol[2] or "Oldwire"
    pinfo.cols.src = directions[packet.direction] or ""
    pinfo.cols.info = info
    return tvb:len()
end

DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, oldwire)
