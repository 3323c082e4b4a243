import re
import shlex
import shutil

from typer.testing import CliRunner

from haplomesc.cli import app


def test_the_tutorial_runs_and_says_what_happens(sample_data, tmp_path, monkeypatch):
    text = (sample_data.parent / "docs" / "tutorial.md").read_text(encoding="utf-8")
    shutil.copytree(sample_data, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    for line in re.findall(r"^haplomesc (.*)", text, re.MULTILINE):
        assert CliRunner().invoke(app, shlex.split(line), catch_exceptions=False).exit_code == 0

    effects = names["effects"]
    assert 0.88 < names["result"].haplotypes["frequency"].head(4).sum() < 0.93
    assert names["found"].blocks["p_value"].item() < 0.001
    assert effects["p_value"].idxmin() == "H3"
    assert effects.loc["H3", "ci_low"] < 3 < effects.loc["H3", "ci_high"]
    assert "Trait simulated" in (tmp_path / "pdyn-tutorial/report.html").read_text(encoding="utf-8")
