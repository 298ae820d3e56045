from host_tools.comparison.results import notes, write_results
from host_tools.comparison.runs import Outcome
from tests.host_tools.browser import open_page, scrolls_sideways

SUMMARY = {
    "balance_done_s": None,
    "hottest_cell_c": 30,
    "hottest_balancer_c": 100,
    "balancer_heat_j": 1,
    "balancer_taken_j": 1,
    "balancer_aux_j": 0,
    "faults": [],
    "violations": [],
}


def test_on_a_phone_every_figure_is_in_view_and_the_plots_are_stacked(tmp_path):
    curves = ([0, 90_000], [120, 8], [0, 12.5], [2, 2.5])
    outcomes = [Outcome(method, 0.5, SUMMARY, *curves) for method in ("off", "smart-cell")]
    with open_page(write_results(outcomes, "pack", tmp_path).as_uri(), width=360) as page:
        edges = "cells => cells.map(cell => cell.getBoundingClientRect().right)"
        assert max(page.eval_on_selector_all("td", edges)) <= 360 and not scrolls_sideways(page)
        page.wait_for_function("() => document.images[0].height > 2 * document.images[0].width")


def test_faults_and_violations_are_in_words():
    summary = SUMMARY | {"faults": ["open-wire"], "violations": ["inductor-saturated"]}
    assert notes([Outcome("inductor", 0.5, summary, [0], [8], [0], [2])])[:-1] == [
        "Violation (inductor): An inductor saturated.",
        "Fault (inductor): A sense wire is loose or broken.",
    ]
