"""ICC profiles (ICC.1:2022). Little CMS applies LUTs; a matrix and curves are read here, since it exposes no curve."""

from gamutcli.media.stills.icc.build import build_profile
from gamutcli.media.stills.icc.connection import ProfileError
from gamutcli.media.stills.icc.parse import parse_profile

__all__ = ["ProfileError", "build_profile", "parse_profile"]
