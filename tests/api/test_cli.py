"""The command."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from families import SETS, ball

import spectrapoly as sp
from spectrapoly.cli import main

DISC, FIRST = str(SETS / "disc.json"), str(SETS / "hyperbola_parabola.json")


def test_approximate_verify_refine_and_plot(capsys):
    assert main(["approximate", FIRST, "--eps", "0.1", "--delta", "0.1", "-o", "r.json", "--plot", "r.svg"]) == 0
    assert "2 rays" in capsys.readouterr().out and "<svg" in Path("r.svg").read_text()
    assert main(["refine", "r.json", "--eps", "0.01", "--simplify", "--certify", "-o", "r.json", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["eps"] == sp.load("r.json").eps <= 0.01
    assert main(["verify", "r.json"]) == main(["verify", "r.json", "--exact"]) == 0
    assert main(["plot", "r.json", "--window=-1,4,0,9"]) == 0 and Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_project_and_jobs_give_the_serial_file():
    for jobs in "12":
        assert (
            main(
                [
                    "approximate",
                    str(SETS / "ball.json"),
                    "--project",
                    "0,2",
                    "--eps",
                    "0.1",
                    "--jobs",
                    jobs,
                    "-o",
                    f"{jobs}.json",
                ]
            )
            == 0
        )
    assert Path("1.json").read_bytes() == Path("2.json").read_bytes() and sp.load("1.json").outer.dimension == 2


def test_refuted_result_exits_with_1(capsys):
    main(["approximate", DISC, "--eps", "0.1", "-o", "r.json"])
    Path("r.json").write_text(json.dumps(json.loads(Path("r.json").read_text()) | {"eps": 1e-3}))
    assert main(["verify", "r.json"]) == 1 and "refuted: vertex" in capsys.readouterr().out


@pytest.mark.parametrize(
    "arguments",
    [
        ["missing.json", "--eps", "0.1"],
        [DISC, "--eps", "0"],
        [DISC, "--eps", "0.1", "--delta", "2"],
        [DISC, "--eps", "0.1", "--oracle", "nothing"],
        [DISC, "--eps", "0.1", "--project", "5"],
        [DISC, "--eps", "0.1", "--plot", "no/folder.png"],
        [str(SETS / "empty.json"), "--eps", "0.1"],
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_output(arguments, capsys):
    Path("out.json").write_text("old")
    assert main(["approximate", *arguments, "-o", "out.json"]) == 2
    assert capsys.readouterr().err.count("\n") == 1 and Path("out.json").read_text() == "old"


def test_budget_exits_with_3_and_saves():
    assert main(["approximate", DISC, "--eps", "1e-6", "--max-vertices", "9", "-o", "r.json"]) == 3
    assert not sp.load("r.json").converged and main(["verify", "r.json"]) == 0


def test_numerical_failure_exits_with_4():
    Path("spectrapoly.toml").write_text('oracle = "clarabel"\n[oracles.clarabel]\nmax_iter = 1')
    assert main(["approximate", DISC, "--eps", "1e-4"]) == 4


def test_compare_as_json_and_csv(capsys):
    assert (
        main(["compare", DISC, "--oracles", "spectral,cvxopt", "--engines", "qhull", "--json", "--csv", "t.csv"]) == 0
    )
    assert [row["oracle"] for row in json.loads(capsys.readouterr().out)["rows"]] == ["spectral", "cvxopt"]
    assert [row["solves"] == "0" for row in csv.DictReader(Path("t.csv").read_text().splitlines())] == [True, False]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_bar_and_ctrl_c():
    import pty

    sp.save(sp.Spectrahedron(ball(3)), "ball.json")
    screen, terminal = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "spectrapoly",
        "approximate",
        "ball.json",
        "--eps",
        "1e-5",
        "--oracle",
        "clarabel",
        "-o",
        "r.json",
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while shown.count(b"vertices, error") < 3:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert b"interrupted" in process.communicate(timeout=60)[0] and process.returncode == 3
    os.close(screen)
    assert b"vertices, error" in shown and sp.verify(sp.load("r.json")).ok
