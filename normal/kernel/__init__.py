"""The sparse kernel: nested dissection, multifrontal Cholesky factorisation and selected inversion.

`ordering` and `layout` prepare the elimination from the sparsity pattern, `schedule` shares it among threads, and
`cholesky` runs it. `dissection`, `symbolic`, `fronts` and `rows` are compiled by Cython. They only compute; memory,
threads and messages are the other modules' business.
"""

from importlib.util import find_spec

_spec = find_spec("normal.kernel.fronts")
if _spec and str(_spec.origin).endswith(".py"):
    raise ImportError("trussnet's kernel is not compiled in this folder; run `pip install -e .` in it")
