from gamutcli.media.stills.ifd import *  # noqa: F403
from gamutcli.media.stills.ifd import Ifd as Directory  # noqa: F401
from gamutcli.media.stills.ifd import parse_ifds as parse_directories  # noqa: F401
