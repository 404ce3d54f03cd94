"""A studio's own OpenColorIO config, and OpenColorIO's own results."""

import numpy as np
import PyOpenColorIO as ocio

from tests.support import colour_science

STUDIO = ocio.Config.CreateFromFile("ocio://studio-config-latest")
_CONFIG = """\
ocio_profile_version: 2
search_path: luts
roles: {{default: {reference}, scene_linear: working, compositing_log: house log{roles}}}
displays: {{none: [!<View> {{name: raw, colorspace: raw}}]}}
colorspaces:
  - !<ColorSpace> {{name: {reference}}}
  - !<ColorSpace> {{name: raw, isdata: true}}
  - !<ColorSpace>
    name: working
    to_scene_reference: !<MatrixTransform> {{matrix: {matrix}}}
  - !<ColorSpace>
    name: house log
    aliases: [plates]
    to_scene_reference: !<GroupTransform>
      children:
        - !<FileTransform> {{src: house.spi1d, interpolation: linear}}
        - !<MatrixTransform> {{matrix: {matrix}}}
"""


def write_curve(folder, stops):
    """18% grey is at 0.4, and the whole signal spans `stops`."""
    light = 0.18 * 2 ** (stops * (np.linspace(0, 1, 1024) - 0.4))
    rows = "\n".join(f"{value:.8f}" for value in light)
    (folder / "luts").mkdir(exist_ok=True)
    (folder / "luts/house.spi1d").write_text(f"Version 1\nFrom 0 1\nLength 1024\nComponents 1\n{{\n{rows}\n}}\n")


def write_config(folder, reference="master", interchange=True):
    """Its reference is ACES2065-1, and `working` and `house log` have BT.2020's primaries."""
    colour, matrix = colour_science(), np.eye(4)
    matrix[:3, :3] = colour.matrix_RGB_to_RGB("ITU-R BT.2020", "ACES2065-1", "Bradford")
    roles = f", aces_interchange: {reference}" if interchange else ""
    write_curve(folder, 12)
    path = folder / "config.ocio"
    path.write_text(_CONFIG.format(reference=reference, roles=roles, matrix=matrix.ravel().tolist()))
    return path


def converted(pixels, source, target):
    result = np.array(pixels, np.float32, order="C")
    STUDIO.getProcessor(source, target).getDefaultCPUProcessor().applyRGB(result)
    return result


def scene(height=16, width=16):
    """ACES2065-1 light inside BT.709, from three stops under grey to three over white."""
    random = np.random.default_rng(3)
    light = random.uniform(0.2, 1, (height, width, 3)) * 2 ** random.uniform(-4, 3, (height, width, 1))
    return converted(light, "lin_rec709", "ACES2065-1")


def relative_error(found, expected):
    return (np.abs(found - expected).max(axis=-1) / np.abs(expected).max(axis=-1)).max()
