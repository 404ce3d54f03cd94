"""Photos with gain maps, put together as their makers' documents say."""

import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
from PIL import Image

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills import heif_items
from gamutcli.media.stills.heif_items import Item, Property
from gamutcli.media.stills.icc import build_profile
from tests.media.stills.helpers import codes, ramps
from tests.support import colour_science

ISO = b"urn:iso:std:iso:ts:21496:-1\0"
APPLE = b"urn:com:apple:photo:2020:aux:hdrgainmap"
BASE = codes(0.25 + 0.6 * ramps(48, 64))  # inside sRGB, even as Display P3
MAP = np.tile(np.linspace(0, 255, 32), (24, 1)).round().astype("u1")  # the gain rises to the right
SHARE = np.clip((np.arange(64) - 0.5) / 62, 0, 1)[:, None]  # the map, at the base's size


def profile(name):
    return build_profile(Encoding(standard_gamut(name), SRGB))


def linear(base):
    return colour_science().cctf_decoding(base / 255, "sRGB")


def by_iso(base=BASE, share=SHARE, high=2.0, offset=1 / 64):
    return (linear(base) + offset) * 2 ** (high * share) - offset


def by_apple(ratio, base=BASE, share=SHARE):
    return linear(base) * (1 + (ratio - 1) * colour_science().models.oetf_inverse_BT709(share))


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def jpeg(pixels, *segments, **settings):
    stream = io.BytesIO()
    # As RGB, since the way through 8-bit Y'CbCr would move a pixel by two codes.
    Image.fromarray(pixels).save(stream, "JPEG", quality=100, subsampling=0, keep_rgb=True, **settings)
    return b"\xff\xd8" + b"".join(segments) + stream.getvalue()[2:]


def packet(attributes, elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f"<rdf:Description {attributes}>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def hdrgm(attributes='hdrgm:GainMapMax="2" hdrgm:HDRCapacityMax="2"', elements=""):
    return packet(f'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0" {attributes}', elements)


def apple_xmp(ratio=None):
    stated = f"<HDRGainMap:HDRGainMapHeadroom>{ratio}</HDRGainMap:HDRGainMapHeadroom>" if ratio else ""
    return packet('xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/"', stated)


def maker_note(tags):
    places = range(20 + 12 * len(tags), 1000, 8)
    entries = b"".join(struct.pack(">HHII", tag, 10, 1, place) for tag, place in zip(tags, places, strict=False))
    values = b"".join(struct.pack(">ii", round(value * 1e5), 100_000) for value in tags.values())
    return b"Apple iOS\0\0\1MM" + struct.pack(">H", len(tags)) + entries + bytes(4) + values


def exif_with(note):
    exif = Image.Exif()
    exif[34665] = {37500: note}
    return exif.tobytes()


def iso_block(highs=(2,), headrooms=(0, 2), flags=0x40):
    values = [*headrooms, *(value for high in highs for value in (0, high, 1, 1 / 64, 1 / 64))]
    head = struct.pack(">4xB", flags | (0x80 if len(highs) == 3 else 0))
    if flags & 0x08:
        return head + struct.pack(f">{len(values) + 1}i", 64, *(round(64 * value) for value in values))
    return head + b"".join(struct.pack(">iI", round(64 * value), 64) for value in values)


def mpf_index(offset, size, order=">"):
    head = (b"MM" if order == ">" else b"II") + struct.pack(order + "HIH", 42, 8, 3)
    tags = struct.pack(order + "HHI4sHHIIHHII4x", 0xB000, 7, 4, b"0100", 0xB001, 4, 1, 2, 0xB002, 7, 32, 50)
    return head + tags + struct.pack(order + "3I4x3I4x", 0x030000, 1234, 0, 0, size, offset)


def with_map(map_jpeg, base=BASE, between=b"", order=">", gamut="p3-d65", **settings):
    """The index comes first, so that its own place is 10."""
    rest = jpeg(base, icc_profile=profile(gamut), **settings)[2:] + between
    index = mpf_index(len(mpf_index(0, 0)) + len(rest), len(map_jpeg), order)
    return b"\xff\xd8" + segment(0xE2, b"MPF\0" + index) + rest + map_jpeg


def ultra_hdr(base=BASE, gain=MAP, **settings):
    return with_map(jpeg(gain, xmp=hdrgm()), base, xmp=hdrgm(""), **settings)


def items_of(format, pixels, **settings):
    if format == "avif":
        data = imagecodecs.avif_encode(pixels, 100, speed=10, **{"primaries": 12, "transfer": 13} | settings)
    else:
        stream, mode = io.BytesIO(), "RGB" if pixels.ndim == 3 else "L"
        tags = {"color_primaries": 12, "transfer_characteristics": 13, "matrix_coefficients": 0 if mode == "RGB" else 6}
        pillow_heif.encode(
            mode, pixels.shape[1::-1], pixels.tobytes(), stream, quality=-1, chroma=444, **tags | settings
        )
        data = stream.getvalue()
    return heif_items.parse(Bytes(bytes(data)))


def add_picture(items, format, pixels, role=None):
    other = items_of(format, pixels)
    item = other.by_id[other.primary]
    item.data, item.extents, item.hidden = other.content(item), [], True
    if role:
        item.properties.insert(0, Property(b"auxC", bytes(4) + role + b"\0", True))
        item.references = {b"auxl": [items.primary]}
    return items.add(item)


def iso_heif(format, base=BASE, gain=MAP, block=None, **settings):
    return with_tmap(items_of(format, base, **settings), format, gain, block)


def with_tmap(items, format, gain=MAP, block=None):
    links = {b"dimg": [items.primary, add_picture(items, format, gain)]}
    size = [each for each in items.by_id[items.primary].properties if each.kind == b"ispe"]
    items.add(Item(b"tmap", properties=size, references=links, data=b"\0" + (block or iso_block())))
    return heif_items.serialise(items)


def apple_heic(ratio=None, **settings):
    items = items_of("heic", BASE, **settings)
    about = {b"cdsc": [add_picture(items, "heic", MAP, APPLE)]}
    items.add(Item(b"mime", b"\0application/rdf+xml\0", references=about, data=apple_xmp(ratio)))
    return heif_items.serialise(items)
