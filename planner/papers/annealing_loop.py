"""Algorithm 1 of Braekers, Caris and Janssens (2014), and its start. Sections are those of the paper."""

import math

from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.compiling.random import below, shuffle, uniform
from planner.kernel.compiling.structs import Ints
from planner.kernel.editing.editor import Editor, copy_changes, forget, keep_or_undo
from planner.kernel.editing.insertion import consider_spares, consider_used, insert
from planner.kernel.editing.routes import assign, clear, unlink
from planner.kernel.tables.data import NOWHERE
from planner.papers.annealing_moves import (
    Annealer,
    eliminate,
    exchange_requests,
    exchange_vehicles,
    four_opt,
    relocate,
    relocate_from_bank,
    two_opt_star,
)

_RELOCATE, _EXCHANGE, _TWO_OPT_STAR, _FOUR_OPT, _ELIMINATE = range(5)


@entry
def construct(annealer: Annealer, requests: Ints, at_random: bool) -> None:
    """Parallel insertion (5.2). The price of an additional vehicle makes it the last resort."""
    editor = annealer.editor
    clear(editor)
    if at_random:
        shuffle(editor.random, requests, len(requests))
    for index in range(len(requests)):
        consider_used(editor)
        consider_spares(editor)
        insert(editor, requests[index], math.inf)


@entry
def anneal(annealer: Annealer, iterations: int) -> None:
    """Algorithm 1."""
    editor = annealer.editor
    random = annealer.editor.random
    for _ in range(iterations):
        annealer.since_improved += 1
        count = 5 if _uses_additional_vehicle(editor) else 4
        for index in range(count):
            annealer.order[index] = index
        shuffle(random, annealer.order, count)
        for index in range(count):
            _apply(annealer, annealer.order[index])
        if annealer.since_improved > 0:
            annealer.threshold -= annealer.most_threshold / annealer.steps
        if annealer.threshold < 0:
            annealer.threshold = uniform(random) * annealer.most_threshold
            patience = annealer.patience * annealer.best.used.size
            if annealer.since_improved > patience:
                copy_changes(
                    editor.data,
                    annealer.since_best,
                    annealer.current,
                    annealer.best,
                )
                copy_changes(
                    editor.data,
                    annealer.since_best,
                    editor.solution,
                    annealer.best,
                )
                annealer.since_improved = 0


@compiled
def _uses_additional_vehicle(editor: Editor) -> bool:
    solution = editor.solution
    additional = len(editor.data.vehicle_types) - 1
    for index in range(solution.used.size):
        route = solution.used.items[index]
        if solution.routes[route].vehicle_type == additional:
            return True
    return False


@compiled
def _apply(annealer: Annealer, operator: int) -> None:
    editor = annealer.editor
    used = annealer.editor.solution.used
    forget(editor.journal)
    annealer.gain = annealer.threshold
    annealer.routes[0] = NOWHERE
    accepted = False
    if operator == _RELOCATE:
        relocate_from_bank(annealer)
    if used.size:
        route = used.items[below(editor.random, used.size)]
        if operator == _RELOCATE:
            relocate(annealer, route)
        elif operator == _EXCHANGE:
            exchange_requests(annealer, route)
            exchange_vehicles(annealer, route)
        elif operator == _TWO_OPT_STAR:
            two_opt_star(annealer, route)
        elif operator == _FOUR_OPT:
            four_opt(annealer, route)
        else:
            accepted = eliminate(annealer, route)
    if annealer.routes[0] != NOWHERE:
        accepted = True
        if annealer.dropped != NOWHERE:
            unlink(editor, annealer.dropped)
        sides = 1 if annealer.routes[1] == NOWHERE else 2
        for side in range(sides):
            stops = annealer.sequences[side, : annealer.lengths[side]]
            assign(editor, annealer.routes[side], stops)
    if keep_or_undo(
        editor,
        annealer.current,
        annealer.best,
        annealer.since_best,
        accepted,
        1e-7,
    ):
        annealer.since_improved = 0
