import nbval.kernel
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

_start_kernel = nbval.kernel.start_new_kernel


def _start_kernel_with_a_second_try(**options):
    """On rare occasions a new kernel never answers, before any cell has run."""
    try:
        return _start_kernel(**options)
    except RuntimeError:
        return _start_kernel(**options)


nbval.kernel.start_new_kernel = _start_kernel_with_a_second_try
