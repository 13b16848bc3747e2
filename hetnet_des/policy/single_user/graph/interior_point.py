"""A primal-dual interior-point method, with Mehrotra's corrector, for one job's `Program`.

A general solver takes milliseconds to set such a problem up, and a plan needs hundreds. Here the
unknowns follow the order of the tasks, so the Newton matrix has a narrow profile and factors in
microseconds. With slacks s = c(v) and multipliers z, each step solves

    (H + Jᵀ (z / s) J) Δv = −∇cost + Jᵀ (μ − z (c − s)) / s.

The two sums of clocks would fill that matrix, so each gets an unknown of its own instead.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.model.link import drawn_w, nats_for, sinr_for
from hetnet_des.policy.single_user.graph.structs import mixed_struct
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.compiled import compiled_in_place

TERMS = 4  # of one row
BUDGETS = 2  # the first rows: the device's clocks under (14c), and the user's at the small cell

# `first` is the first column of an unknown's row in the matrix.
UNKNOWN = mixed_struct("first", "value kept linear_cost air_bits gradient step")
# Its terms, plus `constant`, less `product` × the last two unknowns, must not be negative.
ROW = mixed_struct("terms task", "constant product value slack price slack_step price_step")
# Work of y = `cycles` + `per_share` × the unknown `share`, done in the unknown `time` t.
# It costs `capacitance` y³ / t², and takes y / t × `per_hz` of its budget.
STINT = mixed_struct("time share budget", "cycles per_share capacitance per_hz")
SIZES = mixed_struct(
    "unknowns rows stints chooses_power", "fixed_j air_bits unit_s unit_s_per_bit per_joule"
)

_MAX_STEPS = 60
_TO_BOUNDARY = 0.995  # the share of the way there that a step may go
_MOST_FACTOR = 1.8  # by which a clock changes in one step, since its cost is far from quadratic
_FEASIBLE, _NEARLY_FEASIBLE = 1e-12, 1e-3
_LEAST_BEND = 0.01  # of the cost in ln u, where shares and the rate multiply
_LEAST_SLACK = 0.03  # at the start, of a row that does not hold yet
_PATIENCE = 0.1  # the gap is not aimed below this share of the other errors, or of the tolerance
_CAUTION = 3  # a cost this many gaps above the rival's will not come down to it
_NO_STEP = 1e200  # a pivot that holds its unknown still


class Program(NamedTuple):
    """Times are in units of `unit_s`. The last unknown is u, the uplink's seconds for each bit.

    The cost is `per_joule` × (`fixed_j` + the stints' + the radio's), plus the linear costs.
    """

    sizes: Structs
    unknowns: Structs
    rows: Structs
    columns: Ints
    """(rows, TERMS) The unknown of each term."""
    factors: Floats
    stints: Structs
    budget_slopes: Floats
    """(BUDGETS, unknowns)"""
    matrix: Floats
    """The lower triangle, of which only the profile is used."""


def make_program(tasks: int) -> Program:
    unknowns, rows = 7 * tasks + 4, 20 * tasks + 8
    return Program(
        np.zeros(1, SIZES),
        np.zeros(unknowns, UNKNOWN),
        np.zeros(rows, ROW),
        np.zeros((rows, TERMS), np.int64),
        np.zeros((rows, TERMS)),
        np.zeros(2 * tasks, STINT),
        np.zeros((BUDGETS, unknowns)),
        np.zeros((unknowns, unknowns)),
    )


@compiled_in_place
def minimize(program: Program, link: Struct, tolerance: float, rival: float) -> float:
    """The least cost of the points on its way that keep every row; their values are in `kept`.

    It ends at a relative tolerance, or once the cost will stay above the rival's. It is infinite
    then, and NaN if no point kept every row.
    """
    sizes = program.sizes[0]
    unknowns, rows = program.unknowns[: sizes.unknowns], program.rows[: sizes.rows]
    cost, best = _linearize(program, link), math.nan
    for index, row in enumerate(rows):
        is_clear = row.value > (_LEAST_SLACK if index < BUDGETS else 0)
        row.slack = row.value if is_clear else _LEAST_SLACK
        row.price = cost / len(rows) / max(row.slack, _LEAST_SLACK**2)
    for _ in range(_MAX_STEPS):
        gap = overrun = unmet = 0.0
        for row in rows:
            gap += row.slack * row.price
            unmet += abs(row.slack - row.value) * row.price
            overrun = max(overrun, -row.value)
            row.slack_step = row.price_step = 0.0
        if overrun <= _FEASIBLE and not cost >= best:
            best = cost
            for unknown in unknowns:
                unknown.kept = unknown.value
        _factor(program)
        reach = _direction(program, 0.0)
        # What the first-order conditions still miss shows in the cost that a whole step would save.
        slope = left = 0.0
        for unknown in unknowns:
            slope += unknown.gradient * unknown.step
        for row in rows:
            left += (row.slack + reach * row.slack_step) * (row.price + reach * row.price_step)
        error = max(gap, abs(slope), unmet)
        if not error < math.inf or (best == cost and error <= tolerance * cost):
            break
        if overrun < _NEARLY_FEASIBLE and cost - _CAUTION * error > rival:
            return math.inf
        target = max(gap * (left / gap) ** 3, min(gap, _PATIENCE * (error - gap)))
        target = max(target, _PATIENCE * tolerance * cost)
        reach = min(_direction(program, target / len(rows)), _trusted_reach(program, link))
        for unknown in unknowns:
            unknown.value += reach * unknown.step
        for row in rows:
            row.slack += reach * row.slack_step
            row.price += reach * row.price_step
        cost = _linearize(program, link)
    return best


@compiled_in_place
def _linearize(program: Program, link: Struct) -> float:
    """Set the rows' values, the cost's gradient and the Lagrangian's Hessian. Returns the cost."""
    sizes, rows, matrix = program.sizes[0], program.rows, program.matrix
    unknowns, columns, factors = (
        program.unknowns[: sizes.unknowns],
        program.columns,
        program.factors,
    )
    last = len(unknowns) - 1
    cost, bits = sizes.fixed_j * sizes.per_joule, sizes.air_bits
    for at, unknown in enumerate(unknowns):
        for column in range(unknown.first, at + 1):
            matrix[at, column] = 0.0
        unknown.gradient = unknown.linear_cost
        cost += unknown.linear_cost * unknown.value
        bits += unknown.air_bits * unknown.value
        program.budget_slopes[0, at] = program.budget_slopes[1, at] = 0.0

    for index in range(sizes.rows):
        row = rows[index]
        row.value = row.constant
        if row.product:
            share, rate = columns[index, row.terms - 2], unknowns[last].value
            factors[index, row.terms - 2] = -row.product * rate
            factors[index, row.terms - 1] = -row.product * unknowns[share].value
            row.value += row.product * rate * unknowns[share].value  # the terms count it twice
            matrix[last, share] += row.price * row.product * sizes.chooses_power
        for term in range(row.terms):
            row.value += factors[index, term] * unknowns[columns[index, term]].value

    for stint in program.stints[: sizes.stints]:
        time, cycles = unknowns[stint.time], stint.cycles
        cycles += stint.per_share * unknowns[stint.share].value if stint.per_share else 0.0
        clock, budget = cycles / time.value, rows[stint.budget]
        per_cycle = stint.capacitance * sizes.per_joule * (clock / sizes.unit_s) ** 2
        cost += per_cycle * cycles
        time.gradient -= 2 * per_cycle * clock
        budget.value -= clock * stint.per_hz
        program.budget_slopes[stint.budget, stint.time] = clock * stint.per_hz / time.value
        matrix[stint.time, stint.time] += 6 * per_cycle * clock / time.value
        matrix[stint.time, stint.time] += 2 * budget.price * clock * stint.per_hz / time.value**2
        if stint.per_share:
            unknowns[stint.share].gradient += 3 * per_cycle * stint.per_share
            program.budget_slopes[stint.budget, stint.share] = (
                -stint.per_share * stint.per_hz / time.value
            )
            matrix[stint.share, stint.share] += 6 * per_cycle / cycles * stint.per_share**2
            matrix[stint.time, stint.share] -= 6 * per_cycle / time.value * stint.per_share
            # y / t is not convex. The bend is that of (y² / y₀ + y₀) / 2t, which lies above it.
            bend = budget.price * stint.per_hz / time.value * stint.per_share
            matrix[stint.share, stint.share] += bend * stint.per_share / cycles
            matrix[stint.time, stint.share] -= bend / time.value

    if bits > 0:
        s_per_bit, sent_w = unknowns[last].value * sizes.unit_s_per_bit, link.power_w
        nats = nats_for(link.band_hz, 1 / s_per_bit)
        sent_w = sinr_for(nats) / link.sinr_per_w if sizes.chooses_power else sent_w
        per_bit = s_per_bit * drawn_w(sent_w, link.amplifier_efficiency, link.radio_w)
        cost += bits * per_bit * sizes.per_joule
        # dP / d ln u, and the like of the energy of a bit
        falls_w, u = -(sent_w + 1 / link.sinr_per_w) * nats, unknowns[last].value
        per_bit_slope = per_bit + s_per_bit * falls_w / link.amplifier_efficiency
        for at, unknown in enumerate(unknowns):
            if unknown.air_bits:
                unknown.gradient += unknown.air_bits * per_bit * sizes.per_joule
                slope = unknown.air_bits * per_bit_slope * sizes.per_joule / u
                matrix[last, at] += slope * sizes.chooses_power
        if sizes.chooses_power:
            price_s = link.interference_price_s
            cost += price_s * sent_w * sizes.per_joule
            unknowns[last].gradient += (
                (bits * per_bit_slope + price_s * falls_w) * sizes.per_joule / u
            )
            bend_s = bits * s_per_bit * nats / link.amplifier_efficiency + price_s * (nats + 2)
            matrix[last, last] -= bend_s * falls_w * sizes.per_joule / u**2
    return float(cost)


@compiled_in_place
def _factor(program: Program) -> None:
    """Add the rows' terms to the matrix, and replace it by its L D Lᵀ factors.

    The budgets' unknowns come just before u. Only u's pivot can have the wrong sign, where a share
    and the rate multiply. It is then turned, which keeps the step going downhill.
    """
    sizes, rows, matrix, unknowns = program.sizes[0], program.rows, program.matrix, program.unknowns
    columns, factors, last = program.columns, program.factors, sizes.unknowns - 1
    is_bilinear = False
    for index in range(BUDGETS, sizes.rows):
        is_bilinear |= rows[index].product > 0
        stiffness = rows[index].price / rows[index].slack
        for one in range(rows[index].terms):
            for other in range(one + 1):
                at, column = columns[index, one], columns[index, other]
                entry = stiffness * factors[index, one] * factors[index, other]
                matrix[max(at, column), min(at, column)] += entry
    for budget in range(BUDGETS):
        at = last - BUDGETS + budget
        for column in range(unknowns[at].first, at):
            matrix[at, column] = program.budget_slopes[budget, column]
        matrix[at, at] = -rows[budget].slack / rows[budget].price

    for at in range(last + 1):
        first, diagonal = unknowns[at].first, matrix[at, at]
        for column in range(first, at):
            entry = matrix[at, column]
            for both in range(max(first, unknowns[column].first), column):
                entry -= matrix[at, both] * matrix[column, both]
            matrix[at, column] = entry
        pivot = diagonal
        for column in range(first, at):
            entry = matrix[at, column] / matrix[column, column]
            pivot -= entry * matrix[at, column]
            matrix[at, column] = entry
        if at == last:
            pivot = max(abs(pivot), _LEAST_BEND * is_bilinear / unknowns[last].value ** 2)
            pivot = pivot if sizes.chooses_power and pivot > 0 else _NO_STEP
        elif at < last - BUDGETS and pivot <= 1e-15 * diagonal:  # rounding has taken all of it
            pivot = _NO_STEP
        matrix[at, at] = pivot


@compiled_in_place
def _direction(program: Program, target: float) -> float:
    """The step towards s z = target, corrected for the last one. Returns how much of it fits."""
    sizes, matrix, columns, factors = (
        program.sizes[0],
        program.matrix,
        program.columns,
        program.factors,
    )
    unknowns, rows = program.unknowns[: sizes.unknowns], program.rows[: sizes.rows]
    for unknown in unknowns:
        unknown.step = -unknown.gradient
    for index, row in enumerate(rows):
        row.price_step = (target - row.slack_step * row.price_step) / row.slack
        pull = row.price_step - row.price * (row.value - row.slack) / row.slack
        for term in range(row.terms):
            unknowns[columns[index, term]].step += pull * factors[index, term]
        for at in range(len(unknowns) if index < BUDGETS else 0):
            unknowns[at].step += pull * program.budget_slopes[index, at]

    for at, unknown in enumerate(unknowns):
        step = unknown.step
        for column in range(unknown.first, at):
            step -= matrix[at, column] * unknowns[column].step
        unknown.step = step
    for at, unknown in enumerate(unknowns):
        unknown.step /= matrix[at, at]
    for at in range(len(unknowns) - 1, -1, -1):
        step = unknowns[at].step
        for column in range(unknowns[at].first, at):
            unknowns[column].step -= matrix[at, column] * step

    reach = 1.0
    for index, row in enumerate(rows):
        row.slack_step = row.value - row.slack
        for term in range(row.terms):
            row.slack_step += factors[index, term] * unknowns[columns[index, term]].step
        for at in range(len(unknowns) if index < BUDGETS else 0):
            row.slack_step += program.budget_slopes[index, at] * unknowns[at].step
        row.price_step -= row.price * (1 + row.slack_step / row.slack)
        if reach * row.slack_step < -_TO_BOUNDARY * row.slack:
            reach = -_TO_BOUNDARY * row.slack / row.slack_step
        if reach * row.price_step < -_TO_BOUNDARY * row.price:
            reach = -_TO_BOUNDARY * row.price / row.price_step
    return reach


@compiled_in_place
def _trusted_reach(program: Program, link: Struct) -> float:
    """The share of the step over which the quadratic model of clocks and power is believed."""
    sizes, unknowns, reach = program.sizes[0], program.unknowns, 1.0
    for stint in program.stints[: sizes.stints]:
        time = unknowns[stint.time]
        longer, more = time.step / time.value, 0.0
        if stint.per_share:
            share = unknowns[stint.share]
            more = stint.per_share * share.step / (stint.cycles + stint.per_share * share.value)
        rises, falls = more - _MOST_FACTOR * longer, longer - _MOST_FACTOR * more
        changes = max(rises, falls) if stint.per_share else rises
        reach = min(reach, (_MOST_FACTOR - 1) / changes) if changes > 0 else reach
    rate = unknowns[sizes.unknowns - 1]
    if sizes.chooses_power and rate.step < 0:
        nats = nats_for(link.band_hz, 1 / (rate.value * sizes.unit_s_per_bit))
        reach = min(reach, -rate.value / (1 + max(1.0, nats)) / rate.step)
    return reach
