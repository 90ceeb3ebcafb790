"""Where the libraries that we call behave otherwise than one would assume."""

import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from families import known
from support import backend, same_rows

import spectrapoly as sp


def test_picos_on_threads_leaves_the_warnings_alone_and_takes_wildcards():
    backend("oracle", "picos")
    before, config = list(warnings.filters), {"oracles": {"picos": {"*_tol": 1e-7}}}
    with ThreadPoolExecutor(4) as executor:
        assert sp.approximate(known("disc"), 0.05, oracle="picos", executor=executor, config=config).converged
    assert warnings.filters == before


@pytest.mark.parametrize(
    ("oracle", "option"), [("clarabel", "direct_solve_method"), ("highs", "solver"), ("highs", "slover")]
)
def test_a_bad_option_is_an_input_error(oracle, option):
    with pytest.raises(sp.InputError, match=option):
        sp.approximate(known("triangle"), 0.1, oracle=oracle, config={"oracles": {oracle: {option: "none such"}}})


def test_moseks_errors_keep_their_message():
    pytest.importorskip("mosek")
    with pytest.raises(sp.InputError, match=r"MSK_IPAR_NONE.*err_param_name.*: \w+"):
        sp.approximate(known("disc"), 0.1, oracle="mosek", config={"oracles": {"mosek": {"MSK_IPAR_NONE": 1}}})


def test_atoms_of_constants_leave_a_model_linear():
    cp = pytest.importorskip("cvxpy")
    y, two = cp.Variable(2), cp.Parameter(pos=True, value=2)
    constraints = [cp.quad_form(y, np.zeros((2, 2))) <= y[0], y[0] <= cp.log(3), y[1] == cp.power(two, 1.9996)]
    assert same_rows(
        sp.approximate(sp.from_cvxpy(constraints, y), 0).outer.vertices, [[0, 2**1.9996], [np.log(3), 2**1.9996]]
    )


def test_the_thread_limit_covers_a_library_that_is_loaded_during_a_run():
    script = """
from threadpoolctl import threadpool_info
from spectrapoly import backends, options
from spectrapoly.adapters.threads import single_thread
with single_thread():
    known = len(threadpool_info())
    backends.oracle("cvxopt", options.Settings())
    print(len(threadpool_info()) > known, {pool["num_threads"] for pool in threadpool_info()})
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "True {1}"
