"""Hierarchical quantum master equations, after Xu et al., J. Chem. Phys. 131, 214111 (2009).

Units: ħ = k_B = 1. `__init__.pyi` lists the public names. Each loads on first use, so importing the package is quick.
"""

import lazy_loader

from hqme.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
