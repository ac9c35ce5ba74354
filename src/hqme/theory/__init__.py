"""The paper, equation by equation, in plain NumPy and in its own notation. Units: ħ = k_B = 1.

Read it in this order:

    baths                 Eqs. (1)-(9) and (A1)-(A5)    C(t) under each method
    hierarchy             Eqs. (10), (11) and (A6)      the equations of motion, and a solver
    continued_fraction    Eqs. (19)-(24)                the Green's function and the rates
    electron_transfer     Eqs. (25)-(34)                the same for two levels, in closed form
    criterion             Eqs. (35)-(37)                when to trust HQME

`hqme.evolve` and the other solvers take the baths from here, but solve the hierarchy with the much faster
`hqme.engine`. The tests compare the two.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, ["baths", "hierarchy", "continued_fraction", "electron_transfer", "criterion"]
)
