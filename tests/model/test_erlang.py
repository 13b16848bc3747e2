"""The number of others that a job meets, against the textbook's distributions."""

import math

import numpy as np
import pytest
from scipy import linalg, stats

from hetnet_des.model.erlang import likely_rivals

RISKS = [0.3, 0.01, 1e-5]


def m_m_c_states(offered, servers, states=600):
    """P(N = n), from the balance equations πQ = 0 of the birth-death chain."""
    deaths = np.minimum(np.arange(1.0, states), servers)
    rates = np.diag(np.full(states - 1, offered), 1) + np.diag(deaths, -1)
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[-1] = 1
    return linalg.solve(balance, np.eye(states)[-1])


def rivals(offered, servers, risk, known=0, arrivals=0):
    return likely_rivals(offered, servers, known, arrivals, risk)


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("offered", [0.004, 0.7, 12, 900])
def test_with_a_server_for_everyone_the_number_is_poisson(offered, risk):
    assert rivals(offered, math.inf, risk) == stats.poisson.isf(risk, offered)


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("load", [0.004, 0.25, 0.8, 0.99])
def test_at_one_server_the_number_is_geometric(load, risk):
    assert rivals(load, 1, risk) == stats.geom.isf(risk, 1 - load, loc=-1)


@pytest.mark.parametrize(
    ("offered", "servers"), [(1.2, 2), (0.9, 8), (7.2, 8), (3, 100), (90, 100), (2, 2.5)]
)
def test_at_several_servers_the_number_is_that_of_m_m_c(offered, servers):
    """A part of a server counts too: 12.5 GHz at 5 GHz a piece are 2.5."""
    beyond = 1 - m_m_c_states(offered, servers).cumsum()
    for risk in RISKS:
        assert rivals(offered, servers, risk) == np.argmax(beyond <= risk)


@pytest.mark.parametrize(("offered", "servers"), [(0.8, 1), (6, 8), (2, 2.5), (3, 100)])
def test_only_those_known_beyond_the_mean_add_to_the_number(offered, servers):
    states = m_m_c_states(offered, servers)
    mean, usual = states @ np.arange(len(states)), rivals(offered, servers, 0.01)
    assert rivals(offered, servers, 0.01, known=0.9 * mean) == usual
    assert rivals(offered, servers, 0.01, known=mean + 3) == pytest.approx(usual + 3)


def test_without_arrivals_a_job_meets_only_the_known_ones():
    assert rivals(0, 1, 0.01, known=3) == 3


@pytest.mark.parametrize("offered", [1.99, 2, 5])
def test_near_overload_a_job_meets_the_known_ones_and_half_of_those_who_come_meanwhile(offered):
    comers = stats.poisson.isf(0.01, 4)
    assert rivals(offered, 2, 0.01, known=3, arrivals=4) == 3 + comers / 2


def test_an_overloaded_queue_has_no_bound_in_the_long_run():
    assert rivals(2, 2, 0.01) == math.inf
