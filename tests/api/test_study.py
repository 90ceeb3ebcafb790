"""Studies, whose solves the user makes, judged by the support functions of ellipsoids and polytopes."""

import csv
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law
from support import ROOT

import spectrapoly as sp
from spectrapoly.cli import main


def random_set(rng, k, kind):
    """The farthest point in a direction, for an ellipsoid, a flat one or a polytope in unequal units."""
    units = 10.0 ** rng.integers(-4, 5, k)
    if kind == "polytope":
        points = rng.normal(3, 1, (20, k)) * units
        return lambda direction: points[np.argmax(points @ direction)]
    shape = rng.normal(size=(k, max(k - (kind == "flat"), 1))) * units[:, None]
    return lambda d: 3 * units + shape @ (d @ shape) / (np.linalg.norm(d @ shape) or 1)


def assert_guarantee(result, best, eps, is_a_front=False):
    normals = np.random.default_rng(0).normal(size=(100, len(result.scale)))
    directions = (-abs(normals) if is_a_front else normals) / np.linalg.norm(normals, axis=1)[:, None] / result.scale
    excess = result.outer.support(directions) - [direction @ best(direction) for direction in directions]
    assert result.converged and not result.audited and excess.min() >= -1e-9 and excess.max() <= eps


def finish(study, best):
    while not study.done:
        for question in study.ask(8):
            study.tell(question.id, best(question.direction))
    return study.result()


@law(quick=20, long=400)
@given(st.integers(0, 2**32), st.integers(1, 3), st.sampled_from(["solid", "flat", "polytope"]), st.booleans())
def test_answers_may_come_in_any_order_late_twice_or_never(seed, k, kind, is_a_front):
    rng = np.random.default_rng(seed)
    best, study, running = random_set(rng, k, kind), sp.Study(k, 0.03, front=is_a_front), []
    for _ in range(300):
        if study.done:
            break
        running += study.ask(int(rng.integers(1, 17)))
        rng.shuffle(running)
        for _ in range(rng.integers(len(running) + 1)):
            question, fate = running.pop(), rng.random()
            if fate < 0.1:
                study.fail(question.id)
            elif fate > 0.2:
                study.tell(question.id, best(question.direction))
            if rng.random() < 0.1:
                running.insert(0, question)
    assert_guarantee(study.result(), best, 0.03, is_a_front)
    assert study.ask(4) == []


def test_batches_in_four_coordinates_take_few_more_solves_than_a_serial_run():
    rng = np.random.default_rng(0)
    best, solves = random_set(rng, 4, "solid"), 0
    while not (study := sp.Study(4, 0.1, path="study.json")).done:
        for question in study.ask(16):
            solves += 1
            if rng.random() < 0.1:
                study.fail(question.id)
            else:
                study.tell(question.id, best(question.direction))
    assert solves <= 1.3 * sp.approximate(sp.from_support(best, 4), 0.1, scale="auto").stats.solves + 16
    assert_guarantee(sp.load("study.json"), best, 0.1)
    assert not sp.verify(sp.load("study.json")).refuted


def test_an_answer_that_contradicts_an_earlier_one_is_refused_and_spoils_nothing():
    study = sp.Study(["x", "y"], 0.01, path="study.json")
    for question in study.ask(4):
        study.tell(question.id, question.direction)
    [question], before = study.ask(), Path("study.json").read_bytes()
    for point, bound in ((2 * question.direction, None), (0.1 * question.direction, None), (question.direction, 0.9)):
        with pytest.raises(sp.InputError, match=f"question {question.id} is refused"):
            study.tell(question.id, point, bound=bound)
    assert Path("study.json").read_bytes() == before
    assert_guarantee(finish(study, lambda d: d), lambda d: d / np.linalg.norm(d), 0.01)


def test_added_solves_spare_questions_and_keep_their_values():
    study = sp.Study(["x", "y"], 0.01, scale=1)
    for angle in np.arange(40) * np.pi / 20:
        point = np.array([np.cos(angle), np.sin(angle)]).round(15)
        study.add(500 * point, {"y": point[1], "x": point[0]}, bound=500, values={"angle": angle})
    assert study.done and study.result().outer.names == ("x", "y") and study.result().stats.solves == 40
    assert study.result().values([0, 1])["angle"] == pytest.approx(np.pi / 2)


def test_a_gap_as_large_as_eps_ends_the_study_with_its_reason():
    study = sp.Study(2, 0.01, scale=1)
    for _ in range(100):
        for question in study.ask(8):
            study.tell(question.id, question.direction, bound=1.05)
    assert study.done and not study.result().converged and "gap" in study.result().reason
    assert study.result().outer.b.min() >= 1.05


def test_a_direction_that_always_fails_is_given_up():
    study = sp.Study(2)
    with pytest.raises(sp.NumericalError, match="failed 8 times"):
        for _ in range(20):
            for question in study.ask(4):
                study.fail(question.id)
    assert finish(study, lambda d: d).converged


def test_a_file_is_opened_for_the_same_request_or_a_finer_one():
    coarse = finish(sp.Study(["x", "y"], 0.05, path="study.json"), lambda d: d)
    assert sp.Study(path="study.json").done
    for other in ({"coordinates": ["y", "x"]}, {"front": True}, {"scale": [1, 1]}, {"coordinates": 3}):
        with pytest.raises(sp.InputError, match="the file holds"):
            sp.Study(**other, path="study.json")
    finer = sp.Study(eps=0.005, path="study.json")
    assert finer.result().stats.solves == coarse.stats.solves and not finer.done
    assert_guarantee(finish(finer, lambda d: d), lambda d: d / np.linalg.norm(d), 0.005)


def test_several_processes_tell_one_file_at_once():
    sp.Study(2, 0.01, path="study.json")
    program = """if True:
        import sys, numpy as np, spectrapoly as sp
        study = sp.Study(path="study.json")
        for angle in np.arange(20) * 0.3 + float(sys.argv[1]):
            study.add([np.cos(angle), np.sin(angle)], [np.cos(angle), np.sin(angle)])
    """
    with ThreadPoolExecutor() as threads:
        list(threads.map(subprocess.check_call, [[sys.executable, "-c", program, x] for x in ("0", "0.1", "0.2")]))
    assert sp.Study(path="study.json").result().stats.solves == 60


def test_the_batch_script_runs_to_the_end(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    assert "the study is done" in subprocess.check_output(["sh", ROOT / "examples" / "study.sh"], text=True)
    spread = np.array([9000, 5000])
    assert_guarantee(sp.load("study.json"), lambda d: [30000, 12000] + spread**2 * d / np.linalg.norm(spread * d), 0.05)
    assert Path("questions.csv").read_text() == "id,wind,solar\n"


def started():
    """A study of the box [1.25, 2000.5] × [-3, 4], and the answers to its first questions."""
    assert main(["ask", "study.json", "--names", "wind,Solar", "-n", "4", "-o", "questions.csv"]) == 0
    rows = list(csv.reader(Path("questions.csv").read_text().splitlines()))[1:]
    return [(i, "2000.5" if float(a) > 0 else "1.25", "4" if float(b) > 0 else "-3") for i, a, b in rows]


@pytest.mark.parametrize(
    ("head", "row", "encoding"),
    [
        ("id,wind,Solar\n", "{},{},{}\n", "utf-8"),
        ("Solves of May\r\n\r\n ID ;WIND;solar;note\r\n", "{};{};{};ok\r\n;;;\r\n", "utf-8-sig"),
        ("Solar\tid\twind\tbound\n", "{2}\t{0}.0\t{1}\t\n", "utf-16"),
        ("", '"id","wind","Solar"\n"{}","{}","{}"\n', "cp1252"),
    ],
)
@pytest.mark.parametrize("mark", ".,")
def test_answers_as_spreadsheets_save_them(head, row, encoding, mark):
    if mark == "," and row.startswith("{},"):
        row = '{},"{}",{}\n'
    text = head + "".join(row.format(*answer).replace(".", mark) for answer in started())
    Path("answers.csv").write_bytes(text.encode(encoding))
    assert main(["tell", "study.json", "answers.csv"]) == 0
    assert sp.load("study.json").outer.support([[1, 0], [-1, 0], [0, 1]]) == pytest.approx([2000.5, -1.25, 4])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id;wind;Solar\n1;1.250;3\n", "thousands"),
        ("id;wind;Solar\n1;1.250,5;3\n", "thousands"),
        ("id,wind,Solar\n1,2,\n", "line 2 has no Solar"),
        ("id,wind,Solar\n1,2,5,3\n", "more cells"),
        ("id,wind\n1,2\n", "no line names the columns id, wind, Solar"),
        ("id,wind,Solar\n9,2,3\n", "no question 9"),
    ],
)
def test_a_table_that_is_in_doubt_is_refused(table, message, capsys):
    started()
    Path("answers.csv").write_text(table)
    assert main(["tell", "study.json", "answers.csv"]) == 2 and message in capsys.readouterr().err


def test_an_empty_row_is_a_failure_and_is_asked_again(capsys):
    first, *others = started()
    Path("answers.csv").write_text("\n".join(["id,wind,Solar", f"{first[0]},,", *map(",".join, others)]))
    assert main(["tell", "study.json", "answers.csv"]) == 0
    direction = Path("questions.csv").read_text().splitlines()[1].split(",", 1)[1]
    capsys.readouterr()
    assert main(["ask", "study.json", "-n", "4"]) == 0 and capsys.readouterr().out == f"id,wind,Solar\n5,{direction}\n"


def test_a_saved_study_goes_on():
    Path("study.json").write_bytes((ROOT / "tests" / "saved" / "v6-trusted-study.json").read_bytes())
    study = sp.Study(path="study.json")
    assert repr(study) == "<Study in dimension 2: 6 answers, 1 questions pending>"
    assert_guarantee(finish(study, lambda d: d), lambda d: d / np.linalg.norm(d), 0.01)


def test_a_wrong_first_answer_can_be_withdrawn():
    study = sp.Study(2, 0.01, path="study.json")
    first, *others = study.ask(4)
    study.tell(first.id, 1000 * first.direction)
    for question in others:
        study.tell(question.id, question.direction)
    assert study.result().scale.max() == 1000
    study.withdraw(first.id)
    assert sp.load("study.json").eps == np.inf and finish(study, lambda d: d).scale.tolist() == [2, 2]


def test_a_front_in_billions_is_not_refused_while_its_units_are_measured():
    def best(direction):
        return np.array([2e10, 4e6]) + [9e18, 4e12] * direction / np.linalg.norm([3e9, 2e6] * direction)

    study = sp.Study(["cost", "co2"], 0.001, front=True)
    assert_guarantee(finish(study, best), best, 0.001, is_a_front=True)


def test_a_row_that_cannot_be_read_costs_no_other():
    first, *others = started()
    Path("answers.csv").write_text("\n".join(["id,wind,Solar", f"{first[0]},39", *map(",".join, others)]))
    assert main(["tell", "study.json", "answers.csv"]) == 2 and sp.load("study.json").stats.solves == 3


def test_a_checkpoint_does_not_overwrite_a_study():
    sp.Study(2, path="study.json")
    with pytest.raises(sp.InputError, match="holds a study"):
        sp.approximate(sp.ellipsoid(np.eye(2)), checkpoint="study.json")


@pytest.mark.parametrize("lost", [[20], [50], range(19, 31)])
def test_a_question_that_is_never_answered_is_given_again(lost):
    centre, spread = np.array([30e3, 12e3, 800]), np.array([9e3, 5e3, 300])
    study, unseen, solves = sp.Study(3, eps=0.02), set(lost), 0
    while not study.done and solves < 300:
        for question in study.ask(12):
            if question.id in unseen:
                unseen.remove(question.id)
                continue
            direction, solves = question.direction, solves + 1
            study.tell(question.id, centre + spread**2 * direction / np.linalg.norm(spread * direction))
    assert study.result().converged


@pytest.mark.parametrize("currency", [1, 1e-6, 1e3])
def test_the_units_of_a_functions_front_do_not_depend_on_the_users(currency):
    units = np.array([1, currency, 1])
    centre, matrix = units * [30e3, 4e8, 35], units[:, None] * np.array([[9e3, 0, 0], [6e7, 8e7, 0], [3, -4, 12]])

    def best(direction):
        return centre + matrix @ (direction @ matrix) / np.linalg.norm(direction @ matrix)

    between_the_ends = np.ptp([best(-axis) for axis in np.eye(3)], axis=0)
    assert sp.pareto_front(sp.from_support(best, 3), eps=0.1, scale="auto").scale == pytest.approx(
        between_the_ends, rel=0.02
    )
