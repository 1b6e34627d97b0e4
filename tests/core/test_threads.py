"""Threads and borrowed scratch space change no result."""

import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from blockel import cores
from blockel.arrays import Panel, fit_panel
from blockel.estimation import passes


def bits(panel, method="stable-bel"):
    fit = fit_panel(panel, "poisson", method=method)
    ends = [*fit.interval(0)[:2], *fit.interval(3)[:2]]
    return np.r_[fit.coefficients, fit.std_errors, ends].tobytes()


def test_large_data_give_the_same_bits_on_any_number_of_cores(simulate, monkeypatch):
    monkeypatch.setattr(passes, "PORTION_ROWS", 100)
    found = set()
    for count in (1, 2, 3):
        monkeypatch.setattr(cores, "usable_cores", lambda count=count: count)
        found.add(bits(simulate("poisson")))
    assert len(found) == 1


@pytest.mark.parametrize("method", ["stable-bel", "profile-bel"])
def test_a_fit_does_not_depend_on_those_before_it_or_beside_it(simulate, method):
    panels = [simulate("poisson", seed, n=150) for seed in range(4)]

    def on_a_new_thread(panel):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(bits, panel, method).result()

    alone = [on_a_new_thread(panel) for panel in panels]
    assert [bits(panel, method) for panel in panels] == alone
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(bits, panels * 2, [method] * 8)) == alone * 2


def test_a_subject_larger_than_a_portion_is_taken_whole(monkeypatch):
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(40), [300, *[3] * 38, 200])
    x, z = rng.normal(size=len(subject)), rng.normal(size=(len(subject), 2))
    panel = Panel.from_arrays(x + np.sin(z.sum(axis=1)) + rng.normal(size=len(x)), x, z, subject)
    whole = fit_panel(panel).std_errors
    monkeypatch.setattr(passes, "PORTION_ROWS", 20)
    np.testing.assert_allclose(fit_panel(panel).std_errors, whole, rtol=1e-6)


def test_work_given_out_by_a_thread_stays_on_that_thread():
    def inner(_):
        return threading.get_ident(), cores.on_threads(lambda _: threading.get_ident(), range(3), 2)

    for outer, found in cores.on_threads(inner, range(4), 2):
        assert outer != threading.get_ident()
        assert found == [outer] * 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_threads_of_its_own():
    arguments = abs, range(-50, 0), 2
    expected = cores.on_threads(*arguments)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(cores.on_threads, arguments).get(60) == expected


def test_large_data_limit_the_threads_of_blas_only_while_they_are_fitted(simulate, monkeypatch):
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    seen, advance = [], passes.advance
    monkeypatch.setattr(passes, "PORTION_ROWS", 100)
    monkeypatch.setattr(passes, "advance", lambda *given: seen.append(counts()) or advance(*given))
    with threadpool_limits(2, "blas"):
        if counts() != {2}:
            pytest.skip("this BLAS has no threads to limit")
        bits(simulate("poisson"))
        assert counts() == {2}
    assert set().union(*seen) == {1}
