import os
import subprocess
import sys

import numpy as np

from bayesdiff.support.arviz_compat import from_draws, load_arviz


def test_draws_keep_their_values_and_labels():
    draws = np.random.default_rng(0).random((2, 50, 3))
    idata = from_draws(
        {"p": draws, "first": draws[..., 0]}, dims={"p": ["site"]}, coords={"site": list("abc")}
    )
    assert idata.posterior["p"].dims == ("chain", "draw", "site")
    np.testing.assert_array_equal(idata.posterior["p"].sel(site="b"), draws[..., 1])
    assert list(load_arviz().summary(idata).index) == ["p[a]", "p[b]", "p[c]", "first"]


def test_first_import_of_the_day_is_silent(tmp_path):
    code = (
        "import sys, numpy; from bayesdiff.support.arviz_compat import from_draws;"
        "assert 'arviz' not in sys.modules;"
        "from_draws({'p': numpy.ones((1, 9))}); assert 'pymc' not in sys.modules"
    )
    import matplotlib

    fresh = {"XDG_CACHE_HOME": str(tmp_path), "MPLCONFIGDIR": matplotlib.get_cachedir()}
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | fresh, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
