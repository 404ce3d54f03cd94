"""What a coded frame tells without being decoded, and the one message that is added to one."""

from __future__ import annotations

import re

CAPTIONED_CODECS = ("h264", "hevc", "mpeg2video", "av1")
# ATSC A/53 in an ITU-T T.35 message; in MPEG-2's user data, A/53, a DVD's captions or SCTE 20.
_CAPTIONS = re.compile(rb"\xb5\x00\x31GA94\x03|\x00\x00\x01\xb2(?:GA94\x03|CC\x01\xf8|\x03[\x01\x81])")
_HEADER_BYTES = 8192  # the most that is expected ahead of a frame's first slice
_START_CODE = re.compile(b"\0\0\1(.)", re.DOTALL)
# frame_packing_arrangement_type (H.264 table D-8), by the first words of a 3D layout's name. HEVC has 3 and 4.
_PACKINGS = {"checkerboard": 0, "col": 1, "row": 2, "left": 3, "right": 3, "top": 4, "bottom": 4}


def has_captions(packet: memoryview) -> bool:
    return _CAPTIONS.search(packet[:_HEADER_BYTES]) is not None


def shows_frame(codec: str, packet: memoryview) -> bool:
    """False for a hidden reference frame, and for a packet of parameter sets or messages alone."""
    if codec == "vp8":
        return bool(packet[0] & 0x10)  # RFC 6386, 9.1
    if codec == "vp9":
        return any(_vp9_shows(packet[start]) for start in _vp9_frames(packet))
    if codec in ("h264", "hevc") and len(packet) < _HEADER_BYTES:
        headers = _nal_headers(bytes(packet))
        return not headers or any(_is_slice(codec, header) for header in headers)
    return True


def _vp9_frames(packet: memoryview) -> list[int]:
    """Where each frame of a superframe starts (VP9, annex B)."""
    marker, starts = packet[-1], [0]
    count, width = (marker & 7) + 1, (marker >> 3 & 3) + 1
    index = len(packet) - 2 - count * width
    if marker >> 5 == 6 and index > 0 and packet[index] == marker:
        for place in range(index + 1, index + 1 + (count - 1) * width, width):
            starts.append(starts[-1] + int.from_bytes(packet[place : place + width], "little"))
    return [start for start in starts if start < len(packet)]


def _vp9_shows(header: int) -> bool:
    """By show_existing_frame and show_frame. What is no frame header counts as shown, for the decoder to judge."""
    flags = header << 1 if header >> 4 & 3 == 3 else header  # profile 3 has one more bit
    return header >> 6 != 2 or bool(flags & 0b1010)


def _nal_headers(data: bytes) -> list[int]:
    """Each NAL unit's first byte, whether lengths or start codes part them. Empty where neither fits."""
    headers, place = [], 0
    while place + 4 < len(data):
        headers.append(data[place + 4])
        place += 4 + int.from_bytes(data[place : place + 4])
    if place == len(data):
        return headers
    return [found[0] for found in _START_CODE.findall(data)] if data.startswith((b"\0\0\1", b"\0\0\0\1")) else []


def _is_slice(codec: str, header: int) -> bool:
    """Or any other unit that is not known to hold no picture."""
    return not (6 <= header & 0x9F <= 12 if codec == "h264" else 32 <= header >> 1 <= 40)


def can_pack(codec: str, stereo: str) -> bool:
    """Whether the bitstream can name this 3D layout."""
    packing = _PACKINGS.get(stereo.partition("_")[0])
    return packing is not None and (codec == "h264" or (codec == "hevc" and packing >= 3))


def with_frame_packing(codec: str, data: bytes, stereo: str) -> bytes:
    """A key frame, in start codes, with the SEI message that names a 3D layout until the next (H.264 D.1.26)."""
    packing = _PACKINGS[stereo.partition("_")[0]]
    right_first, quincunx = stereo.startswith(("right", "bottom")) or stereo.endswith("_rl"), packing == 0
    bits = f"10{packing:07b}{quincunx:b}{1 + right_first:06b}" + "0" * (14 if quincunx else 30)
    bits += "01001" if codec == "h264" else "101"  # it persists; then the stop bit
    payload = int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8))
    message = re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", bytes([45, len(payload)]) + payload + b"\x80")
    starts = (found.start() for found in _START_CODE.finditer(data) if _is_slice(codec, found[1][0]))
    if (first := next(starts, None)) is None:
        return data
    return data[:first] + b"\0\0\1" + (b"\x06" if codec == "h264" else b"\x4e\x01") + message + data[first:]
