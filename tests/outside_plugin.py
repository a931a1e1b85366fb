"""A plugin that the framework has never seen, written to a folder with its own registry."""

SOURCE = '''
import os
import yangbaxter as yb
from yangbaxter_plugins.ssep import SSEP

class Hasty(SSEP):
    """The SSEP with its bulk sped up."""
    name = "hasty"
    @property
    def time_scale(self):
        return {speed} * self.rate

@yb.hookimpl
def yangbaxter_algebras():
    return [Hasty]

if {only_in} not in (None, os.getpid()):
    raise ImportError("not installed on this node")
open(__file__ + ".imported", "w").close()
'''
RING = {"algebra": "hasty", "sites": 4, "boundary": "periodic"}


def write_registry(folder, speed=3, only_in=None):
    (folder / "hasty.py").write_text(SOURCE.format(speed=speed, only_in=only_in))
    registry = folder / "registry.yaml"
    registry.write_text("format: 1\nplugins:\n  hasty: {file: hasty.py}\n")
    return registry
