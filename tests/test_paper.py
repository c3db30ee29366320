import re

import pytest

from experiments import iteration
from experiments.paper.__main__ import main


@pytest.mark.optimised
def test_the_quick_mode_redoes_every_figure_and_study(tmp_path, capsys):
    main(["--quick", "--out", str(tmp_path)])
    printed = capsys.readouterr().out
    names = {path.stem for path in tmp_path.iterdir() if path.stat().st_size > 10_000}
    assert names == {"figure-1", "figure-2", "figure-3", "figure-4", "family", "studies"}
    runs = re.findall(r"41x68 .*angle (\S+) C_x (\S+)", printed)
    assert len(set(runs)) == 2
    for angle, drag in runs:
        assert abs(float(angle) - 124.2) < 2
        assert abs(float(drag)) < 0.03
    assert "| the paper says | as printed | ours |" in printed
    assert re.search(r"0\.5 +diverged", printed)


@pytest.mark.optimised
def test_the_first_run_draws_the_iteration_beside_the_exact_flow(tmp_path, capsys):
    iteration.main(["--mesh", "41", "68", "--out", str(tmp_path / "new" / "run.png")])
    assert re.search(r"relaxation.*124\.2026°", capsys.readouterr().out, re.DOTALL)
    assert (tmp_path / "new" / "run.png").stat().st_size > 50_000
